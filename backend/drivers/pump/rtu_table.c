/* Writes a UART's table: every list of the build or none, and the old ones again if that fails. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/rtu.h"

#define UNDO_TIME (8 * SECOND)
#define UNDO_STEP_WAIT (2 * SECOND)

bool rtu_read_uarts(struct request *request)
{
	for (int uart = 1; uart <= AT_UARTS; uart++)
		if (!rtu_read(request, rtu_point_name(uart, "modbus").text))
			return false;
	return true;
}

/* Empty unless the lists were read, and are sound. */
static void describe_held(struct buffer *out, const struct device *device, int uart)
{
	struct lists lists = rtu_lists(device, uart);
	struct modbus_table table;

	if (lists.held && lists_are_even(&lists, NULL) && lists_read(&lists, &table))
		table_assignments(out, uart, &table, lists.kept);
}

static bool holds(const struct device *device, int uart, const struct buffer *assignments)
{
	struct buffer held = { 0 };

	describe_held(&held, device, uart);
	bool same = held.length && !strcmp(held.data, buffer_text(assignments));

	buffer_free(&held);
	return same;
}

static bool add_list(struct table_job *job, const struct lists *lists,
		     const struct modbus_table *table, enum modbus_column column, struct error *err)
{
	struct buffer command = { 0 }, undoing = { 0 };

	rtu_command_for(&command, rtu_point_name(job->uart, modbus_lists[column]).text);
	buffer_add_byte(&command, '=');
	buffer_add_text(&undoing, command.data);
	lists_format(&command, lists, table, column);
	if (!lists_format_held(&undoing, lists, column))
		buffer_clear(&undoing);
	size_t length = command.length + strlen("\r\n");

	list_add(&job->commands, buffer_take(&command));
	list_add(&job->undoings, xstrdup(buffer_text(&undoing)));
	buffer_free(&undoing);
	return length <= AT_COMMAND_MAX ||
	       fail(err, ERR_RANGE,
		    _("The list %s needs a line of %zu bytes, and the RTU takes %d. Use shorter names or fewer variables."),
		    modbus_lists[column], length, AT_COMMAND_MAX);
}

/* These two lists' AT names are inferred from their labels, so the RTU is asked if it knows them.
 */
static bool check_command(struct request *request, int uart, enum modbus_column column,
			  struct error *err)
{
	struct buffer query = { 0 };

	if (column != MODBUS_TYPES && column != MODBUS_DELAYS)
		return true;
	rtu_command_for(&query, rtu_point_name(uart, modbus_lists[column]).text);
	buffer_add_byte(&query, '?');
	bool known =
		rtu_ask(request, query.data) == ANSWER_OK ||
		fail(err, ERR_RANGE,
		     _("This build keeps a list that it does not give to %s. A short list erases the RTU's settings, so nothing was written."),
		     query.data);

	buffer_free(&query);
	return known;
}

bool table_job_plan(struct table_job *job, struct request *request, struct modbus_table *table,
		    struct error *err)
{
	struct lists lists = rtu_lists(request->device, job->uart);

	if (!lists.held)
		return fail(err, ERR_DATA,
			    _("The lists of UART %d cannot be read, so nothing was written."),
			    job->uart);
	if (!lists_fit(&lists, table, &job->remark, err))
		return false;
	describe_held(&job->before, request->device, job->uart);
	table_assignments(&job->after, job->uart, table, lists.kept);
	if (holds(request->device, job->uart, &job->after))
		return true;
	/* The RTU refuses a list whose length is not the count that it already holds. */
	list_add(&job->commands, xformat("AT+UART%dVARIABLECNT=%zu", job->uart, table->count));
	list_add(&job->undoings,
		 xformat("AT+UART%dVARIABLECNT=%zu", job->uart, lists_count(&lists)));
	for (int column = 0; table->count && column < MODBUS_LISTS; column++)
		if (lists.kept & LIST_BIT(column) && !add_list(job, &lists, table, column, err))
			return false;
	for (int column = 0; table->count && column < MODBUS_LISTS; column++)
		if (lists.kept & LIST_BIT(column) &&
		    !check_command(request, job->uart, column, err))
			return false;
	return true;
}

/* Sends the undoings of the first `count` commands, and appends how things then stand. */
static void undo(const struct table_job *job, struct request *request, size_t count,
		 struct buffer *out)
{
	struct device *device = request->device;

	request_begin_ending(request, UNDO_TIME);
	for (size_t i = 0; i < count; i++)
		if (*(char *)job->undoings.items[i] && rtu_send(request, job->undoings.items[i]))
			rtu_await(request, UNDO_STEP_WAIT, false);
	rtu_read(request, rtu_point_name(job->uart, "modbus").text);
	struct lists lists = rtu_lists(device, job->uart);

	if (holds(device, job->uart, &job->before)) {
		buffer_join(out, " ", _("The old table is back."));
		return;
	}
	if (!lists.held)
		rtu_alarm_uneven(device, job->uart, _("The lists may be uneven"));
	if (!lists.held || !lists_are_even(&lists, NULL))
		buffer_join(
			out, " ",
			_("Do not restart the RTU or cut its power: with uneven lists it erases all its settings."));
	buffer_add_byte(out, ' ');
	if (job->before.length)
		buffer_printf(out, _("To put the old table back, set %s"), job->before.data);
	else
		buffer_printf(out, _("To empty the table, set uart%d.modbus=none"), job->uart);
}

bool table_job_run(const struct table_job *job, struct request *request, const char *remark)
{
	enum answer answer = ANSWER_OK;
	enum outcome outcome = OUTCOME_UNKNOWN;
	struct buffer detail = { 0 };
	const char *command = NULL;
	size_t sent = 0;

	while (answer == ANSWER_OK && sent < job->commands.count) {
		command = job->commands.items[sent];
		if (!rtu_send(request, command) && !sent)
			return false;
		sent++;
		answer = rtu_await(request, FOREVER, false);
	}
	if (answer == ANSWER_OK)
		rtu_read(request, rtu_point_name(job->uart, "modbus").text);
	if (answer == ANSWER_OK && holds(request->device, job->uart, &job->after))
		return true;
	if (answer == ANSWER_ERROR) {
		outcome = OUTCOME_REFUSED;
		buffer_printf(&detail, _("The RTU answered ERROR to %s.%s%s"), command, "", "");
		sent--;
	} else if (answer == ANSWER_NONE) {
		buffer_printf(&detail, _("The write was cut short at %s."), command);
	} else if (rtu_lists(request->device, job->uart).held) {
		outcome = OUTCOME_MISMATCH;
		buffer_add_text(&detail, _("The RTU said OK, but reads back another table."));
	} else {
		buffer_printf(&detail, _("The RTU said OK, but %s cannot be read back."),
			      rtu_point_name(job->uart, "modbus").text);
	}
	if (sent)
		undo(job, request, sent, &detail);
	request_end(request, outcome, "%s %s", detail.data, remark);
	buffer_free(&detail);
	return false;
}

void table_job_free(struct table_job *job)
{
	list_free(&job->commands, free);
	list_free(&job->undoings, free);
	buffer_free(&job->before);
	buffer_free(&job->after);
	buffer_free(&job->remark);
}
