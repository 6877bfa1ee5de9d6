/* Writing HTML in which text stays text. */
#pragma once

#include "backend/util/buffer.h"

/* Markup characters become entities, and control codes are shown as on the screen. */
void html_text(struct buffer *out, const char *text);
/* `opening` is the tag's name and its attributes, and is never text from outside. */
void html_element(struct buffer *out, const char *opening, const char *text);
