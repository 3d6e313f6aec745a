AWSTemplateFormatVersion: "2010-09-09"
Description: >-
  One member's SFTP user, read-only in its own prefix. Only cfn-lint and a reading of AWS's documentation have
  checked this template.

Parameters:
  ServerId:
    Type: String
    Description: The server made by sftp-server.yaml.
    AllowedPattern: "s-[0-9a-f]{17}"
  BucketName:
    Type: String
    Description: The bucket made by bucket.yaml.
    AllowedPattern: "[a-z0-9][a-z0-9-]{1,61}[a-z0-9]"
  MemberId:
    Type: String
    Description: The member_id, spelled and cased as in the members table.
    # No wildcard, slash or policy variable, any of which would widen the role.
    AllowedPattern: "[A-Za-z0-9][A-Za-z0-9._-]*"
    MaxLength: 64
  UserName:
    Type: String
    Description: >-
      The name that the member logs in with. Use the member_id, unless that is shorter than the three characters
      that Transfer Family asks for.
    AllowedPattern: "[A-Za-z0-9_][A-Za-z0-9_@.-]{2,99}"
  PublicKeys:
    Type: CommaDelimitedList
    Description: The member's public keys, with commas between them. Each is its type and its base64, with no comment.
    AllowedPattern: "(ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp(256|384|521)) AAAA[A-Za-z0-9+/]+={0,2}"
    ConstraintDescription: must be public keys such as "ssh-ed25519 AAAA...", with no options and no comment

Resources:
  ReaderRole:
    Type: AWS::IAM::Role
    Properties:
      Description: !Sub Reads the reports of ${MemberId}, for its SFTP user.
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal:
              Service: transfer.amazonaws.com
            Action: sts:AssumeRole
            # For this one user only, so that no other user or account can be given the role.
            Condition:
              StringEquals:
                aws:SourceAccount: !Ref AWS::AccountId
              ArnEquals:
                aws:SourceArn: !Sub arn:${AWS::Partition}:transfer:${AWS::Region}:${AWS::AccountId}:user/${ServerId}/${UserName}
      Policies:
        - PolicyName: ReadOwnReports
          PolicyDocument:
            Version: "2012-10-17"
            # The slash after the id is what keeps member AB out of ABC.
            Statement:
              - Sid: ReadOwnFiles
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${BucketName}/${MemberId}/*
              # A withdrawn file stays as a locked version. S3 would refuse that anyway, but some stores take
              # GetObject to cover versions too.
              - Sid: NoEarlierVersions
                Effect: Deny
                Action: s3:GetObjectVersion
                Resource: !Sub arn:${AWS::Partition}:s3:::${BucketName}/*
                Condition:
                  StringLike:
                    s3:versionid: "?*"
              - Sid: ListOwnPrefix
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${BucketName}
                Condition:
                  StringLike:
                    # Transfer Family also lists the home folder by its bare name. Only that service can
                    # assume this role, and it shows the user nothing outside the mapping below.
                    s3:prefix:
                      - !Sub ${MemberId}/*
                      - !Ref MemberId

  User:
    Type: AWS::Transfer::User
    Properties:
      ServerId: !Ref ServerId
      UserName: !Ref UserName
      Role: !GetAtt ReaderRole.Arn
      SshPublicKeys: !Ref PublicKeys
      HomeDirectoryType: LOGICAL
      HomeDirectoryMappings:
        - Entry: /
          Target: !Sub /${BucketName}/${MemberId}

Outputs:
  UserName:
    Description: The name for the member to log in with.
    Value: !GetAtt User.UserName
