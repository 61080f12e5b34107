"""The public labelled sets, built from their sources. No picture or label of theirs is kept here."""
