/* The text of a timer table: whatever parses must be written in a form that parses alike. */
#include <stdlib.h>

#include "backend/drivers/relay/schedule.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = xmemdup(data, size);
	int unit = size % 2 ? 1 : 1000;
	struct relay_schedule schedule;
	struct relay_schedule again;
	struct buffer canonical = { 0 };
	struct error err;

	if (relay_schedule_parse(&schedule, text, unit, &err)) {
		relay_schedule_format(&canonical, &schedule, unit);
		if (!relay_schedule_parse(&again, buffer_text(&canonical), unit, &err) ||
		    !relay_schedule_equal(&schedule, &again))
			abort();
	}
	buffer_free(&canonical);
	free(text);
	return 0;
}
