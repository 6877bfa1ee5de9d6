/* Says what a frame means. */
#include "backend/drivers/modbus/private.h"

enum {
	VALUES_SHOWN = 12
};

static void add_span(struct buffer *out, const struct span *span)
{
	buffer_printf(out, "%s.%d", register_tables[span->table].word, span->first);
	if (span->count > 1)
		buffer_printf(out, "..%d", span->first + span->count - 1);
}

/* The reply to a read of bits does not say how many of its last byte count. */
static int value_count(const struct modbus_message *message)
{
	if (!message->data || message->span.count)
		return message->data ? message->span.count : 0;
	return (int)(register_table_has_bits(message->span.table) ? 8 * message->size
								  : message->size / 2);
}

static void add_fields(cJSON *fields, const struct modbus_message *message)
{
	if (!message->rtu)
		cJSON_AddNumberToObject(fields, "transaction", message->transaction);
	cJSON_AddNumberToObject(fields, "unit", message->unit);
	cJSON_AddNumberToObject(fields, "function", message->function);
	if (message->exception)
		cJSON_AddNumberToObject(fields, "exception", message->exception);
	if (message->span.count) {
		cJSON_AddNumberToObject(fields, "address", message->span.first);
		cJSON_AddNumberToObject(fields, "count", message->span.count);
	}
	cJSON *values = message->data ? cJSON_AddArrayToObject(fields, "values") : NULL;

	for (int i = 0; i < value_count(message); i++)
		cJSON_AddItemToArray(values, cJSON_CreateNumber(modbus_value(message, i)));
}

static void add_text(struct buffer *out, const struct modbus_message *message)
{
	int count = value_count(message);

	buffer_printf(out, _("unit %d: "), message->unit);
	if (message->exception) {
		buffer_printf(out, _("exception %02X: %s"), message->exception,
			      modbus_exception_text(message->exception));
		return;
	}
	if (message->span.count) {
		buffer_add_text(out, !modbus_is_write(message->function) ? _("read")
				     : message->is_request		 ? _("write")
									 : _("written"));
		buffer_add_byte(out, ' ');
		add_span(out, &message->span);
	} else {
		buffer_add_text(out, _(register_tables[message->span.table].label));
	}
	for (int i = 0; i < MIN(count, VALUES_SHOWN); i++)
		buffer_printf(out, "%s %d", i ? "" : " =", modbus_value(message, i));
	if (count > VALUES_SHOWN)
		buffer_printf(out, " … (%d)", count);
}

void modbus_describe(const struct frame *frame, struct meaning *meaning)
{
	struct modbus_message message = modbus_message_of(frame);

	if (frame->code == SORT_ECHO)
		buffer_add_text(&meaning->text, _("the echo of the request"));
	if (frame->code == SORT_ECHO || frame->code == SORT_JUNK || !message.function)
		return;
	add_text(&meaning->text, &message);
	if (meaning->fields)
		add_fields(meaning->fields, &message);
}
