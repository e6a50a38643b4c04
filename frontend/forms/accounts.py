from django import forms
from django.contrib.auth.forms import UserCreationForm

from sessions.models import ApiToken, User


class NewAccountForm(UserCreationForm):
    class Meta:
        model = User
        fields = ["username"]


class EmailForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["email"]
        labels = {"email": "E-mail address"}
        help_texts = {"email": "For alerts about arms at home. Leave it empty to get none."}


class TokenForm(forms.ModelForm):
    class Meta:
        model = ApiToken
        fields = ["name"]
