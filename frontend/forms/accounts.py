from django.contrib.auth.forms import UserCreationForm

from sessions.models import User


class FirstAccountForm(UserCreationForm):
    class Meta:
        model = User
        fields = ["username"]
