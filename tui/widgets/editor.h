/* One line of text being typed, for forms, questions and filters. A zeroed one is empty. */
#pragma once

#include "tui/widgets/canvas.h"

struct editor {
	struct buffer text;
	size_t cursor; /* in bytes */
};

void editor_set(struct editor *editor, const char *text);
void editor_insert(struct editor *editor, const char *text);
/* Typing, Backspace, Delete, the arrows, Home, End, and Ctrl-A, E, U, K and W. False for others. */
bool editor_key(struct editor *editor, int key);
/* Wipes the text first, since it may be a password. */
void editor_free(struct editor *editor);

/* Draws text with the terminal's cursor at a byte offset, scrolled sideways to keep that in view.
 */
void editor_draw(struct canvas line, enum role role, const char *text, size_t cursor);
