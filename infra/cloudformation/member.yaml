AWSTemplateFormatVersion: "2010-09-09"
Description: One member's read-only role, for its own Liquidity Taker Event Reports and nothing else.

Parameters:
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
  MemberPrincipalArn:
    Type: String
    Description: The role or user in the member's own AWS account that may assume this role, or that account's root.
    AllowedPattern: "arn:aws[a-z-]*:iam::[0-9]{12}:(root|(role|user)/[A-Za-z0-9+=,.@_/-]+)"

Resources:
  ReaderRole:
    Type: AWS::IAM::Role
    Properties:
      Description: !Sub Reads the reports of ${MemberId}.
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal:
              AWS: !Ref MemberPrincipalArn
            Action: sts:AssumeRole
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
                    s3:prefix: !Sub ${MemberId}/*

Outputs:
  ReaderRoleArn:
    Description: The role for the member to assume.
    Value: !GetAtt ReaderRole.Arn
  Location:
    Description: Where the member finds its reports.
    Value: !Sub s3://${BucketName}/${MemberId}/
