/* How the RTU on its serial port relates to the same RTU on a broker, and to a settings sheet. */
#include "backend/core/setup.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/message.h"
#include "backend/drivers/pump/rtu.h"
#include "backend/util/text.h"

static const struct twin twins[] = {
	{ "cycle", "config.CycleSet" },
	{ "acquisition", "config.AcquisitionSet" },
	{ "aip", "config.AIPSet" },
	{ "aport", "config.APortSet" },
	{ "bip", "config.BIPSet" },
	{ "bport", "config.BPortSet" },
	{ 0 },
};

static const struct setup_port serial_port = {
	.kind = &rtu_kind,
	.station = &pump_kind,
	.twins = twins,
	.identity = { "productkey", "devicecode" },
	.channels = { { "aip", "aport" }, { "bip", "bport" } },
	.period = "cycle",
	.signal = "rssi",
	.restart = "restart",
	.report_code = TOPIC_REPORT,
	.hint = N_(
		"Check the antenna, the SIM card and its credit, and that the broker admits this RTU."),
};
REGISTER(setup_ports, serial_port);

static int uart_of(const char *point)
{
	int uart = 0;

	point_def_matches(kind_point(&rtu_kind, point), point, &uart);
	return uart;
}

static void respell_column(struct buffer *out, struct device *device, const char *point,
			   const char *wanted)
{
	struct lists lists = rtu_lists(device, uart_of(point));
	enum modbus_column column = rtu_column_of(point);
	struct modbus_table table = { 0 };
	int number;

	if (modbus_cell(column, wanted, &number, NULL))
		buffer_printf(out, "%d", number);
	else if (lists.held && lists_read(&lists, &table) &&
		 column_parse(&table, column, wanted, NULL))
		column_format(out, &table, column);
}

static bool same(struct device *device, const char *point, const char *held, const char *wanted)
{
	int form = kind_point(&rtu_kind, point)->code;
	struct modbus_table table;
	struct buffer plain = { 0 };

	if (form == FORM_CLIENT_ID)
		buffer_printf(&plain, "%010ld", strtol(wanted, NULL, 10));
	else if (form == FORM_COLUMN)
		respell_column(&plain, device, point, wanted);
	else if (form == FORM_TABLE && modbus_from_text(&table, wanted, NULL))
		modbus_format(&plain, &table);
	bool equal = plain.length && !strcmp(plain.data, held);

	buffer_free(&plain);
	return equal;
}

/* A table's new variables get defaults in its further columns. */
static bool follows(const char *point, const char *leader)
{
	return kind_point(&rtu_kind, point)->code == FORM_COLUMN &&
	       kind_point(&rtu_kind, leader)->code == FORM_TABLE &&
	       uart_of(point) == uart_of(leader);
}

static const struct setting_rules serial_rules = { &rtu_kind, same, follows };
REGISTER(setting_rules, serial_rules);
