AWSTemplateFormatVersion: "2010-09-09"
Description: The bucket that Liquidity Taker Event Reports are delivered to, and the role that delivers them.

Parameters:
  BucketName:
    Type: String
    Description: A new bucket, used for deliveries alone. The pipeline's target is s3://THIS.
    AllowedPattern: "[a-z0-9][a-z0-9-]{1,61}[a-z0-9]"
  PipelinePrincipalArn:
    Type: String
    Description: The IAM role or user that runs the pipeline, and may assume the writer role.
    AllowedPattern: "arn:aws[a-z-]*:iam::[0-9]{12}:(role|user)/[A-Za-z0-9+=,.@_/-]+"
  RetentionDays:
    Type: Number
    Description: How long each version of each file is protected from deletion. Five years by default.
    Default: 1827
    MinValue: 1
  RetentionMode:
    Type: String
    Description: >-
      Under GOVERNANCE an administrator can remove a file early, such as one built from a wrong members table.
      Under COMPLIANCE nobody can.
    Default: GOVERNANCE
    AllowedValues: [GOVERNANCE, COMPLIANCE]

Resources:
  Bucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BucketName: !Ref BucketName
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      OwnershipControls:
        Rules:
          - ObjectOwnership: BucketOwnerEnforced
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault:
              SSEAlgorithm: AES256
      VersioningConfiguration:
        Status: Enabled
      ObjectLockEnabled: true
      ObjectLockConfiguration:
        ObjectLockEnabled: Enabled
        Rule:
          DefaultRetention:
            Mode: !Ref RetentionMode
            Days: !Ref RetentionDays
      LifecycleConfiguration:
        Rules:
          # Current files never expire: a day whose manifest vanished would be owed again.
          - Id: ExpireReplacedVersions
            Status: Enabled
            NoncurrentVersionExpiration:
              NoncurrentDays: !Ref RetentionDays

  BucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Bucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${BucketName}
              - !Sub arn:${AWS::Partition}:s3:::${BucketName}/*
            Condition:
              Bool:
                aws:SecureTransport: "false"

  WriterRole:
    Type: AWS::IAM::Role
    Properties:
      Description: Delivers reports and withdraws them. It cannot delete a version of a file.
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal:
              AWS: !Ref PipelinePrincipalArn
            Action: sts:AssumeRole
      Policies:
        - PolicyName: Deliver
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteAndCompare
                Effect: Allow
                Action: [s3:PutObject, s3:GetObject]
                Resource: !Sub arn:${AWS::Partition}:s3:::${BucketName}/*
              # In a versioned bucket this only hides a file behind a delete marker.
              - Sid: Withdraw
                Effect: Allow
                Action: s3:DeleteObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${BucketName}/*
              - Sid: SeeWhatIsThere
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${BucketName}

Outputs:
  Target:
    Description: The value for LTO_DELIVER_TO.
    Value: !Sub s3://${Bucket}
  WriterRoleArn:
    Description: The role for the pipeline to assume.
    Value: !GetAtt WriterRole.Arn
