# Prints the C source of the glossary (see glossary.h) from a catalogue. A value's label is a few
# words with no placeholder or punctuation, and is capitalised only for a name such as Mon or UPS.
BEGIN {
	print "#include \"backend/core/glossary.h\""
	print "const struct glossary_entry glossary[] = {"
}
/^msgid / {
	english = substr($0, 7)
}
/^msgstr "[^"]/ && length(english) <= 42 && english ~ /^"[A-Za-z0-9][-A-Za-z0-9 ]*"$/ &&
    english !~ /^"[A-Z][a-z]* / {
	print "{ " english ", " substr($0, 8) " },"
}
END {
	print "{ 0, 0 } };"
}
