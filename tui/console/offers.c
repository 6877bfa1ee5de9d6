/* What completion offers: file names, their common start, and the list above the prompt. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/util/file.h"
#include "tui/console/private.h"

enum {
	MOST_ROWS = 8
};

static int compare_texts(const void *a, const void *b)
{
	return text_compare(*(char *const *)a, *(char *const *)b);
}

void offers_add_files(struct list *offers, const char *start)
{
	const char *slash = strrchr(start, '/');
	const char *stem = slash ? slash + 1 : start;
	char *folder = xstrndup(start, stem - start);
	char *path = file_resolve(*folder ? folder : ".", NULL);
	struct list names = { 0 };

	disk_list(path, stem, &names);
	LIST_EACH (&names, char, name)
		list_add(offers, xformat("%s%s", folder, name));
	list_free(&names, free);
	list_sort(offers, compare_texts);
	free(path);
	free(folder);
}

char *offers_common(const struct list *offers)
{
	const char *first = offers->count ? offers->items[0] : "";
	size_t length = strlen(first);

	LIST_EACH (offers, char, offer) {
		size_t same = 0;

		while (same < length && offer[same] == first[same])
			same++;
		length = same;
	}
	while (length && ((uint8_t)first[length] & 0xC0) == 0x80)
		length--;
	return xstrndup(first, length);
}

void offers_draw(struct canvas body, const struct list *offers, long chosen, bool are_commands)
{
	int width = 0;

	LIST_EACH (offers, char, offer) {
		int cells = canvas_measure(offer) + 2;

		width = MAX(width, cells);
	}
	bool explained = are_commands && offers->count <= MOST_ROWS;
	long columns = explained ? 1 : MAX((body.width - 1) / MAX(width, 1), 1);
	long rows = ((long)offers->count + columns - 1) / columns;
	long shown = MAX(MIN(MIN(rows, MOST_ROWS), body.height - 1), 1);
	long first = MAX(chosen, 0) / columns / shown * shown * columns;
	struct canvas area = canvas_take_bottom(&body, (int)shown + 1);

	canvas_fill(area, ROLE_NORMAL);
	canvas_heading(area, 0, "");
	if (rows > shown)
		canvas_printf(area, 2, 0, ROLE_DIM, _(" %zu choices "), offers->count);
	for (long i = first; i < (long)offers->count && i < first + shown * columns; i++) {
		const struct command *command = explained ? command_find(offers->items[i]) : NULL;
		int x = 1 + (int)(i % columns) * width;
		int y = 1 + (int)((i - first) / columns);

		canvas_text(area, x, y, i == chosen ? ROLE_SELECTED : ROLE_NORMAL,
			    offers->items[i]);
		if (command)
			canvas_text(area, x + width, y, ROLE_DIM, _(command->help));
	}
}
