from products.policies.admin import actions, pages

__all__ = ["actions", "pages"]
