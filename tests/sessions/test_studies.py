import pytest
from django.apps import apps

from decoding import InputError
from sessions.access import StudyData
from sessions.models import Gateway, SignInLink, Study, User
from sessions.studies import rules
from tests.support.lab_rows import enrol


def test_every_table_but_the_accounts_is_behind_the_gate(lab):
    tables = set(apps.get_app_config("lab").get_models()) - {User, SignInLink}
    for table in tables:
        assert issubclass(table, StudyData)
        ours, theirs = (table.objects.restrict(each, "view") for each in (lab.owner, lab.outsider))
        assert not set(ours) & set(theirs)


def test_a_deactivated_account_reaches_nothing(lab):
    User.objects.filter(pk=lab.owner.pk).update(is_active=False)
    assert not Study.objects.restrict(lab.owner, "view")


def test_a_gateway_serves_one_session_at_a_time(lab):
    other = enrol(lab.study, "P02")
    assert not rules.free_gateways(lab.owner, lab.study)
    with pytest.raises(InputError, match="in another session"):
        rules.start_session(other, lab.gateway, lab.owner)
    rules.end_session(lab.session)
    assert Gateway.objects.get().assignment().session is None
    session = rules.start_session(other, lab.gateway, lab.owner)
    assert Gateway.objects.get().assignment().session == session.pk


def test_only_an_owner_can_take_a_gateway_to_another_study(lab):
    rules.end_session(lab.session)
    assert list(rules.free_gateways(lab.teammate, lab.study)) == [lab.gateway]
    for user, offered in ((lab.owner, 1), (lab.teammate, 0), (lab.outsider, 0)):
        assert rules.free_gateways(user, rules.create_study(user, "Next")).count() == offered


def test_a_study_always_keeps_an_owner(lab):
    with pytest.raises(InputError, match="needs an owner"):
        rules.remove_member(lab.study.memberships.get(user=lab.owner))
    with pytest.raises(InputError, match="needs an owner"):
        rules.add_member(lab.study, "owner", "viewer")
    assert lab.study.allows(lab.owner, "manage")


def test_adding_someone_never_gives_a_link_into_an_existing_account(lab):
    assert rules.add_member(lab.study, "OUTSIDER", "viewer") is None
    assert "/s/sign-in/" in rules.add_member(lab.study, "newcomer", "viewer")
