from django.core.exceptions import PermissionDenied


class MissingPermission(PermissionDenied):
    """Its arguments are the permissions that a page needs, so that the 403 page can name a role that has them."""
