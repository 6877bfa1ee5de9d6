#include "backend/util/html.h"

#include <string.h>

#include "backend/util/text.h"

void html_text(struct buffer *out, const char *text)
{
	static const char special[] = "&<>\"'\n";
	static const char *const entities[] = { "&amp;", "&lt;", "&gt;", "&quot;", "&#39;", "\n" };

	while (*text) {
		size_t length = strcspn(text, special);

		text_escape(out, text, length);
		text += length;
		if (*text)
			buffer_add_text(out, entities[strchr(special, *text++) - special]);
	}
}

void html_element(struct buffer *out, const char *opening, const char *text)
{
	buffer_printf(out, "<%s>", opening);
	html_text(out, text);
	buffer_printf(out, "</%.*s>\n", (int)strcspn(opening, " "), opening);
}
