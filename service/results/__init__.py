"""Each result as one document of sentences and tables, for terminal, report and export alike."""
