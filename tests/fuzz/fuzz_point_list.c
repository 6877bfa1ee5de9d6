/* Any text is a point list or an error, and any table that is read can be written. */
#include <assert.h>
#include <stdlib.h>

#include "backend/commission/point_list.h"
#include "backend/util/csv.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct csv_column columns[] = { { "a", "b|c", true }, { 0 } };
	char *text = xmemdup(data, size);
	char *headed = xformat("device,point,expect,description\n%s", text);
	struct buffer out = { 0 };
	struct error err = { 0 };
	struct expect expect;
	struct point_list *list = point_list_parse("fuzz.csv", headed, &err);
	cJSON *rows = csv_read_text(text, columns, NULL);

	assert(list || err.kind);
	if (rows)
		csv_format(&out, rows);
	if (expect_parse(&expect, text, NULL))
		expect_met(&expect, &(struct value){ .type = VALUE_TEXT, .text = text }, "V", NULL);
	expect_free(&expect);
	buffer_free(&out);
	cJSON_Delete(rows);
	point_list_free(list);
	free(headed);
	free(text);
	return 0;
}
