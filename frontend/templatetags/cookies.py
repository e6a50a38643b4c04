from django import template
from django.conf import settings

register = template.Library()


@register.simple_tag
def csrf_cookie_name() -> str:
    """Each lab has its own, and a page's scripts read the form token from it."""
    return settings.CSRF_COOKIE_NAME
