from django import forms
from django.contrib.auth.forms import UserCreationForm

from sessions.models import ApiToken, User


class NewAccountForm(UserCreationForm):
    class Meta:
        model = User
        fields = ["username"]


class TokenForm(forms.ModelForm):
    class Meta:
        model = ApiToken
        fields = ["name"]
