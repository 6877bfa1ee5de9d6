#include "backend/store/journal_endings.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/ending.h"

void journal_endings_record(struct journal *journal, const struct notice *notice)
{
	journal_add(journal,
		    &(struct journal_entry){ .kind = JOURNAL_ENDING,
					     .device = notice->device,
					     .state = notice->what,
					     .text = notice->text,
					     .fields = notice->fields,
					     .subject = json_string(notice->fields, "ending"),
					     .replaces = true });
}

static bool has(const cJSON *row, const char *key, const char *text)
{
	return json_string(row, key) && text && !strcmp(json_string(row, key), text);
}

/* A run under another site's name leaves an entry of its own, and the last one stands. */
static bool is_owed(const cJSON *row)
{
	for (const cJSON *later = row->next; later; later = later->next)
		if (has(later, "ending", json_string(row, "ending")))
			return false;
	return has(row, "state", "owed") && json_string(row, "text") && json_string(row, "id");
}

void journal_endings_recover(struct site *site, const cJSON *rows, journal_warn *warn,
			     void *context)
{
	const cJSON *row;

	cJSON_ArrayForEach (row, rows) {
		int64_t time = 0;

		if (!is_owed(row))
			continue;
		clock_parse(json_string(row, "time"), &time);
		char *text = xformat(_("Since %s, and nothing is sent unasked: %s"),
				     clock_local(time).text, json_string(row, "text"));

		ending_inherit(site, row, text);
		if (warn)
			warn(context, JOURNAL_OWED, text);
		free(text);
	}
}
