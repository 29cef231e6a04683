"""Paying online, through Stripe. Only `gateway` knows its SDK."""
