/* The digest that ties a report to the journal. docs/journal.md says what goes into it. */
#include <ctype.h>
#include <openssl/sha.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"
#include "backend/util/text.h"

enum {
	DIGEST_BYTES = 16
};

/* Papers are signed with this: a change to either list would disown them. */
static const char *const result_keys[] = { "device_id", "origin",    "result",	    "value",
					   "unit",	"quality",   "method",	    "how",
					   "tested",	"user",	     "tester",	    "detail",
					   "note",	"seconds",   "held",	    "curve",
					   "abnormal",	"reference", "calibration", NULL };
static const char *const item_keys[] = { "time",  "user", "origin", "device_id", "point",
					 "class", "text", "state",  "closed",	 NULL };

static void add_line(struct report *report, const char *subject, const cJSON *entry,
		     const char *const *keys)
{
	cJSON *line = cJSON_CreateArray();

	cJSON_AddItemToArray(line, cJSON_CreateString(subject));
	for (; *keys; keys++) {
		const cJSON *member = json_get(entry, *keys);

		cJSON_AddItemToArray(line,
				     member ? cJSON_Duplicate(member, true) : cJSON_CreateNull());
	}
	list_add(&report->digested, cJSON_PrintUnformatted(line));
	cJSON_Delete(line);
}

/* An identity starts with the device's name, which may change later. */
void report_digest_result(struct report *report, const cJSON *entry)
{
	const char *identity = entry_text(entry, "identity");

	add_line(report, identity + strcspn(identity, "\n"), entry, result_keys);
}

void report_digest_item(struct report *report, const cJSON *item)
{
	add_line(report, "item", item, item_keys);
}

static int by_bytes(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

void report_seal(struct report *report, const char *site)
{
	unsigned char sum[SHA256_DIGEST_LENGTH];
	struct buffer text = { 0 };

	list_sort(&report->digested, by_bytes);
	buffer_printf(&text, "%s\n", site);
	LIST_EACH (&report->digested, char, line)
		buffer_printf(&text, "%s\n", line);
	SHA256((const unsigned char *)text.data, text.length, sum);
	buffer_clear(&text);
	for (int i = 0; i < DIGEST_BYTES; i += 2)
		buffer_printf(&text, "%s%02X%02X", i ? "-" : "", sum[i], sum[i + 1]);
	report->digest = buffer_take(&text);
}

char *report_read_digest(const char *typed, struct error *err)
{
	char *narrow = text_narrow(typed);
	struct buffer text = { 0 };
	int digits = 0;
	bool good = true;

	for (const char *at = narrow; *at; at++) {
		if (*at == '-' || *at == ' ')
			continue;
		good &= isxdigit((unsigned char)*at) != 0;
		buffer_printf(&text, "%s%c", digits && digits % 4 == 0 ? "-" : "",
			      toupper((unsigned char)*at));
		digits++;
	}
	free(narrow);
	if (good && digits == 2 * DIGEST_BYTES)
		return buffer_take(&text);
	buffer_free(&text);
	error_set(err, ERR_USAGE, _("\"%s\" is no digest; copy all %d digits from the report"),
		  typed, 2 * DIGEST_BYTES);
	return NULL;
}
