"""The Transfer Family templates, as far as they can be checked without AWS."""

import re

import botocore.session
import pytest

from tests.support.s3 import template

pytestmark = pytest.mark.slow


def test_the_users_role_has_the_policy_that_is_tested_on_minio_and_can_list_its_home_by_name():
    sftp, direct = (
        template(name)["Resources"]["ReaderRole"]["Properties"]
        for name in ("sftp-member.yaml", "member.yaml")
    )
    prefixes = sftp["Policies"][0]["PolicyDocument"]["Statement"][-1]["Condition"]["StringLike"]
    prefixes["s3:prefix"], bare_name = prefixes["s3:prefix"]
    assert bare_name == {"Ref": "MemberId"}
    assert sftp["Policies"] == direct["Policies"]
    assert "ManagedPolicyArns" not in sftp


@pytest.mark.parametrize("name", ["AB", "ABC", "A.b-c_", "-AB", ".AB", "A/B", "AB*", "x" * 100, "x" * 101])
def test_user_names_follow_the_rule_in_the_apis_own_model(name):
    rule = botocore.session.get_session().get_service_model("transfer").shape_for("UserName").metadata
    ours = template("sftp-member.yaml")["Parameters"]["UserName"]["AllowedPattern"]
    assert bool(re.fullmatch(ours, name)) == bool(re.fullmatch(rule["pattern"], name))
