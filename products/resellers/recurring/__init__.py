"""Resellers' monthly recurring revenue, priced by the rules in `billing`."""
