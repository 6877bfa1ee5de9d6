/* The files of keymaps/ and themes/, compiled in so that the binary works alone. */
#pragma once

struct builtin_file {
	const char *path; /* as in the source tree, such as "themes/NAME" */
	const char *text;
};

/* Ends with a NULL path. */
extern const struct builtin_file builtin_files[];
