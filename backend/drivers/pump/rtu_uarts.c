/* The observer's knowledge of the four UARTs' lists, and the alarm while they are uneven. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/rtu.h"

#define ALARM "uneven-lists"

static const struct finding_def finding_table = {
	"modbus-table",
	N_("A write to this table was probably interrupted. Load the whole table again."),
};

struct lists rtu_lists(const struct device *device, int uart)
{
	const struct rtu *rtu = device->state;

	return (struct lists){ rtu->uarts[uart - 1], rtu->kept | DOCUMENTED_LISTS };
}

void rtu_alarm_uneven(struct device *device, int uart, const char *cause)
{
	alarm_raise(
		device->site, device, ALARM,
		_("UART %d: %s. At its next boot the RTU would erase all its settings: load the whole table again first."),
		uart, cause);
}

static void update_alarm(struct device *device)
{
	bool all_read = true;
	struct error err;

	for (int uart = 1; uart <= AT_UARTS; uart++) {
		struct lists lists = rtu_lists(device, uart);

		if (!lists_are_even(&lists, &err)) {
			rtu_alarm_uneven(device, uart, err.text);
			return;
		}
		all_read = all_read && lists.held;
	}
	if (all_read)
		alarm_clear(device->site, device, ALARM);
}

const char *rtu_uneven_warning(struct device *device)
{
	const struct alarm *alarm = alarm_find(device->site, device, ALARM);

	return alarm && alarm->active ? alarm->text : NULL;
}

void uart_doubt(struct device *device, int uart)
{
	struct rtu *rtu = device->state;

	cJSON_Delete(rtu->uarts[uart - 1]);
	rtu->uarts[uart - 1] = NULL;
	point_degrade(point_good(device, rtu_point_name(uart, "modbus").text), QUALITY_STALE);
	for (int column = MODBUS_COLUMNS; column < MODBUS_LISTS; column++)
		if (rtu->kept & LIST_BIT(column))
			point_degrade(
				point_good(device, rtu_point_name(uart, modbus_lists[column]).text),
				QUALITY_STALE);
}

void uart_hear(struct device *device, const char *name, const char *text)
{
	struct rtu *rtu = device->state;

	/* A label that comes twice is that of a list which the firmware has mislabelled. */
	json_printf(rtu->hearing, json_get(rtu->hearing, name) ? "?" : name, "%s", text);
}

/* A NULL table is one that makes no sense. */
static void store_column(struct device *device, int uart, const struct modbus_table *table,
			 enum modbus_column column)
{
	struct at_name name = rtu_point_name(uart, column ? modbus_lists[column] : "modbus");
	int common = table && column ? column_common(table, column) : CELL_BLANK;
	struct buffer text = { 0 };

	if (table && column)
		column_format(&text, table, column);
	else if (table)
		modbus_format(&text, table);
	rtu_store(device, name.text,
		  !table	? value_none()
		  : common >= 0 ? value_number(common)
				: value_text(text.data));
	buffer_free(&text);
}

static void store_table(struct device *device, int uart)
{
	struct lists lists = rtu_lists(device, uart);
	struct modbus_table table;
	struct error err;
	bool sound = lists_are_even(&lists, &err) &&
		     (lists_read(&lists, &table) ||
		      fail(&err, ERR_DATA, _("A list holds something that cannot be read")));

	if (!sound) {
		table.count = 0;
		finding_raise(device, &finding_table, "UART %d: %s", uart, err.text);
	}
	store_column(device, uart, sound ? &table : NULL, MODBUS_NAMES);
	for (int column = 0; column < MODBUS_LISTS; column++) {
		struct at_name name = rtu_point_name(uart, modbus_lists[column]);
		const char *text = json_string(lists.held, modbus_lists[column]);

		/* The firmware prints no line for a list of no names. */
		if (column < MODBUS_COLUMNS && !text)
			rtu_store(device, name.text, value_text(""));
		else if (column >= MODBUS_COLUMNS && lists.kept & LIST_BIT(column))
			store_column(device, uart, sound ? &table : NULL, column);
		else if (column >= MODBUS_COLUMNS && text)
			rtu_store_number(device, name.text, text, true);
	}
	device_set_listing(device, modbus_listing(uart), modbus_rows(&table));
}

void uart_heard(struct device *device, int uart)
{
	struct rtu *rtu = device->state;
	unsigned known = rtu->kept;

	rtu->kept |= lists_shown(rtu->hearing);
	struct lists lists = { rtu->hearing, rtu->kept };

	/* A list whose line was lost to noise is not a short one. */
	if (!json_get(rtu->hearing, "variablecnt") ||
	    (rtu->garbled && !lists_are_even(&lists, NULL)))
		return;
	cJSON_Delete(rtu->uarts[uart - 1]);
	rtu->uarts[uart - 1] = rtu->hearing;
	rtu->hearing = NULL;
	/* One UART may show a list that another, where it is empty, did not. */
	for (int each = 1; each <= AT_UARTS; each++)
		if (each == uart || (rtu->kept != known && rtu->uarts[each - 1]))
			store_table(device, each);
	update_alarm(device);
}
