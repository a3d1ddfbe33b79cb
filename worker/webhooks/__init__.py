"""Telling the receivers that the operator has named when a job ends, by Standard Webhooks."""
