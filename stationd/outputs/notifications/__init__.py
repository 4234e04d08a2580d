"""Alarms to webhooks, Alertmanager and chat services."""
