"""The menu entries and their dialogs. These work only in the window of KLayout."""
