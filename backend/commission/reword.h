/*
 * Puts a text that fieldcon once worded, in either language, into the present one. It finds the
 * catalogue's message that the text was made from, and fills in that message's other form.
 */
#pragma once

#include "backend/util/list.h"

/* A zeroed one is ready. */
struct rewording {
	char *catalogue;
	struct list messages;
	struct map known;
	struct list texts;
	bool loaded;
};

/* From a task. What no message fits comes back as it is. The result is borrowed. */
const char *reword_text(struct rewording *rewording, const char *text) NEVER_NULL;
/* The same for what may be a user's own text: only a whole message of several words is changed. */
const char *reword_phrase(struct rewording *rewording, const char *text) NEVER_NULL;
void rewording_free(struct rewording *rewording);
bool language_is_english(void);
