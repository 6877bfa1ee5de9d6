/* A Modbus table's text must survive being formatted and read again. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/modbus.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = xmemdup(data, size);
	struct buffer first = { 0 }, second = { 0 };
	struct modbus_table table;

	if (modbus_from_text(&table, text, NULL) && modbus_check(&table, NULL)) {
		modbus_format(&first, &table);
		if (!modbus_from_text(&table, first.data, NULL))
			abort();
		modbus_format(&second, &table);
		if (strcmp(first.data, second.data))
			abort();
	}
	buffer_free(&first);
	buffer_free(&second);
	free(text);
	return 0;
}
