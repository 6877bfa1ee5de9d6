#!/bin/sh
# Prints the C source of builtin_files (see builtin.h), holding each file named as an argument.
echo '#include "tui/console/builtin.h"'
echo 'const struct builtin_file builtin_files[] = {'
for file; do
	echo "{ \"$file\", \"\""
	od -An -v -to1 "$file" | sed 's/ /\\/g; s/.*/"&"/'
	echo '},'
done
echo '{ 0, 0 } };'
