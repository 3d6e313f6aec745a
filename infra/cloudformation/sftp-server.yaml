AWSTemplateFormatVersion: "2010-09-09"
Description: >-
  An AWS Transfer Family server, for members to fetch Liquidity Taker Event Reports by SFTP. Only cfn-lint and a
  reading of AWS's documentation have checked this template.

Parameters:
  SecurityPolicyName:
    Type: String
    Description: The ciphers and key exchanges on offer. An older policy admits older clients.
    Default: TransferSecurityPolicy-2025-03
    AllowedPattern: "TransferSecurityPolicy-[A-Za-z0-9-]+"
  LogRetentionDays:
    Type: Number
    Description: How long the log of logins and fetched files is kept. Five years by default.
    Default: 1827
    AllowedValues: [365, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]

Resources:
  Log:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  Server:
    Type: AWS::Transfer::Server
    # Members pin its name and its host key, and a new server has neither.
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Domain: S3
      Protocols: [SFTP]
      EndpointType: PUBLIC
      IdentityProviderType: SERVICE_MANAGED
      SecurityPolicyName: !Ref SecurityPolicyName
      StructuredLogDestinations:
        - !GetAtt Log.Arn
      S3StorageOptions:
        # Without it, a member's prefix needs an empty object of its own name, which the pipeline never writes.
        DirectoryListingOptimization: ENABLED

Outputs:
  ServerId:
    Description: The ServerId for each stack of sftp-member.yaml.
    Value: !GetAtt Server.ServerId
  Host:
    Description: Where members connect, on port 22. Give them a CNAME of your own for it.
    Value: !Sub ${Server.ServerId}.server.transfer.${AWS::Region}.${AWS::URLSuffix}
  LogGroup:
    Description: The log of logins and fetched files.
    Value: !Ref Log
