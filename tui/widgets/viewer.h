/* Text or a table over the pane, to scroll, filter and export. Esc closes it. */
#pragma once

#include "backend/util/json.h"

/* The text is raw, may hold newlines, and is copied. */
void viewer_text(const char *title, const char *text);
/* Takes an array of flat objects. */
void viewer_rows(const char *title, cJSON *rows);
/* The same, with a few lines of text under the rows. */
void viewer_rows_noted(const char *title, cJSON *rows, const char *note);
/* The same as viewer_text() for our own text, with "# Heading" and "term<TAB>meaning" lines. */
void viewer_page(const char *title, const char *text);
