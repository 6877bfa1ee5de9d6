/* The pump RTU's AT port, on a pseudo-terminal or behind a serial server. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/sim/server.h"
#include "backend/sim/well.h"
#include "backend/util/text.h"

enum {
	UARTS = 4,
	MOST_RECORDS = 200,
	LONGEST_NAME = 20,
	LONGEST_LINE = 256 - 2, /* without its CR LF */
	MOST_VARIABLES = 20,
	ESCAPE = 0x1B,
};

enum setting_type {
	TYPE_DECIMAL,
	TYPE_SERIAL, /* ten digits */
	TYPE_HEX,
	TYPE_ADDRESS,
	TYPE_TEXT, /* every such setting is undocumented */
	TYPE_NAMES,
	TYPE_WORDS,
	TYPE_BYTES,
};

/* A set of builds. */
enum {
	OLD = 1,
	NEW = 2,
	LATEST = 4,
	ALL = OLD | NEW | LATEST
};

struct setting {
	const char *name, *factory;
	enum setting_type type;
	long least, most;
	int builds;
};

static const struct setting general[] = {
	{ "CLIENTID", "0000000000", TYPE_SERIAL, 0, 99999999, ALL },
	{ "AIP", "192.0.2.1", TYPE_ADDRESS, 0, 0, ALL },
	{ "APORT", "1883", TYPE_DECIMAL, 0, 65535, ALL },
	{ "BIP", "192.0.2.2", TYPE_ADDRESS, 0, 0, ALL },
	{ "BPORT", "8080", TYPE_DECIMAL, 0, 65535, ALL },
	{ "ACQUISITION", "5", TYPE_DECIMAL, 1, 30, ALL },
	{ "CYCLE", "30", TYPE_DECIMAL, 1, 180, ALL },
	{ "PRODUCTKEY", "XTWSCLC", TYPE_TEXT, 0, 32, NEW | LATEST },
	{ "DEVICECODE", "JS", TYPE_TEXT, 0, 32, NEW | LATEST },
	{ "DEVICEID", "JS", TYPE_TEXT, 0, 32, OLD },
	{ "ITEMID", "SSXT.ph_waterin.F_CV", TYPE_TEXT, 0, 32, NEW | LATEST },
	{ 0 },
};

/* In the order of SETTINGINF. */
static const struct setting per_uart[] = {
	{ "VARIABLE", "", TYPE_NAMES, 0, 0, ALL },
	{ "VARIABLECNT", "0", TYPE_DECIMAL, 0, 100, ALL },
	{ "BAUDRATE", "9600", TYPE_DECIMAL, 0, 4000000, ALL },
	{ "WORDLENGTH", "8", TYPE_DECIMAL, 5, 8, ALL },
	{ "PARITY", "0", TYPE_DECIMAL, 0, 2, ALL },
	{ "STOPBITS", "1", TYPE_DECIMAL, 1, 2, ALL },
	{ "SLAVERADDR", "0x01", TYPE_HEX, 0, 255, OLD | NEW },
	{ "FUNCTION", "0x03", TYPE_HEX, 0, 255, OLD | NEW },
	{ "SLAVERADDR", "", TYPE_BYTES, 0, 255, LATEST },
	{ "FUNCTION", "", TYPE_BYTES, 0, 255, LATEST },
	{ "STARTADDR", "", TYPE_WORDS, 0, 65535, ALL },
	{ "LENGTH", "", TYPE_WORDS, 0, 65535, ALL },
	{ "TYPE", "", TYPE_BYTES, 0, 15, NEW | LATEST },
	{ "DELAY", "", TYPE_BYTES, 0, 255, LATEST },
	{ 0 },
};

struct rtu {
	struct well well;
	cJSON *changed;	     /* the settings that differ from the factory's, by whole name */
	struct buffer names; /* of the variables that it found at boot, and samples */
	struct list records; /* JSON texts, oldest first */
	int64_t next_sample, booted;
	bool deaf;
};

/* One command line. */
struct order {
	struct sim *sim;
	struct sim_peer *peer;
	struct rtu *rtu;
	char uart[8]; /* "UART1", or empty */
	const char *argument;
};

static bool is_build(const struct sim *sim, int builds)
{
	return builds & (sim_is(sim, "firmware", "old")	  ? OLD
			 : sim_is(sim, "firmware", "new") ? NEW
							  : LATEST);
}

static struct stamp whole_name(const char *uart, const char *name)
{
	struct stamp key;

	snprintf(key.text, sizeof key.text, "%s%s", uart, name);
	return key;
}

static const char *value_of(const struct rtu *rtu, const char *uart, const struct setting *setting)
{
	const char *value = json_string(rtu->changed, whole_name(uart, setting->name).text);

	return value ? value : setting->factory;
}

static void store(struct rtu *rtu, const char *key, const char *value)
{
	cJSON_DeleteItemFromObject(rtu->changed, key);
	cJSON_AddStringToObject(rtu->changed, key, value);
}

static void add_record(struct sim *sim, int64_t age)
{
	struct rtu *rtu = sim->state;
	struct well then = rtu->well;
	time_t when = (sim_clock(sim) - age) / SECOND;
	struct stamp stamp;
	struct tm at;

	if (age)
		then.level = 2 + sin((double)age / HOUR * 7);
	cJSON *record = well_sample(sim, &then);

	strftime(stamp.text, sizeof stamp.text, "%Y%m%d%H%M%S",
		 is_build(sim, OLD) ? localtime_r(&when, &at) : gmtime_r(&when, &at));
	cJSON_AddStringToObject(record, "ts", stamp.text);
	well_add_variables(sim, record, buffer_text(&rtu->names));
	if (rtu->records.count >= MOST_RECORDS) {
		char *oldest = rtu->records.items[0];

		list_remove(&rtu->records, oldest);
		free(oldest);
	}
	list_add(&rtu->records, cJSON_PrintUnformatted(record));
	cJSON_Delete(record);
}

static void print_label(const struct order *order, const char *name)
{
	struct stamp label = whole_name(order->uart, name);
	bool old = sim_is(order->sim, "firmware", "old");

	for (char *at = label.text; old && *at; at++)
		*at = (char)tolower((unsigned char)*at);
	sim_peer_print(order->peer, "+%s:%s", label.text, old ? "" : " ");
}

static bool print_value(const struct order *order, const char *name, const char *value)
{
	print_label(order, name);
	sim_peer_print(order->peer, "%s\r\n", value);
	return true;
}

/* As in the firmware, the function code is mislabelled and an empty list does not end its line. */
static bool print_setting(const struct order *order, const struct setting *setting)
{
	const char *value = value_of(order->rtu, order->uart, setting);
	const char *label = strcmp(setting->name, "FUNCTION") ? setting->name : "SLAVERADDR";

	if (*value)
		print_value(order, label, value);
	else if (setting->type >= TYPE_WORDS)
		print_label(order, label);
	return true;
}

static bool read_number(const struct setting *setting, const char *text, struct buffer *out)
{
	char *end;
	int base = setting->type == TYPE_WORDS ? 0 : setting->type >= TYPE_HEX ? 16 : 10;
	long number = strtol(text, &end, base);

	if (base == 10)
		buffer_printf(out, "%0*ld", setting->type == TYPE_SERIAL ? 10 : 1, number);
	else
		buffer_printf(out, "0x%0*lx", base ? 2 : 4, number);
	return end != text && number >= setting->least && number <= setting->most;
}

/* A list must be as long as the count that is already stored. */
static bool read_list(const struct order *order, const struct setting *setting, struct buffer *out)
{
	struct list items = { 0 };

	sim_split(order->argument, ",", &items);
	bool ok = items.count &&
		  (double)items.count ==
			  sim_argument(value_of(order->rtu, order->uart, &per_uart[1]));

	LIST_EACH (&items, char, item) {
		buffer_add_text(out, out->length ? "," : "");
		if (setting->type == TYPE_NAMES)
			buffer_add_text(out, item);
		ok = ok && (setting->type == TYPE_NAMES ? strlen(item) <= LONGEST_NAME
							: read_number(setting, item, out));
	}
	list_free(&items, free);
	return ok;
}

static bool read_value(const struct order *order, const struct setting *setting, struct buffer *out)
{
	if (setting->type >= TYPE_NAMES)
		return read_list(order, setting, out);
	if (setting == &per_uart[1] && !is_build(order->sim, LATEST) &&
	    strtol(order->argument, NULL, 10) > MOST_VARIABLES)
		return false;
	if (setting->type <= TYPE_HEX)
		return read_number(setting, order->argument, out);
	buffer_add_text(out, order->argument);
	if (setting->type == TYPE_ADDRESS)
		return sim_rtu_address_valid(order->argument);
	return out->length && (long)out->length <= setting->most;
}

static bool change_setting(const struct order *order, const struct setting *setting)
{
	struct stamp key = whole_name(order->uart, setting->name);
	struct buffer value = { 0 };
	bool ok = !sim_faulty(order->sim, "refusing") && read_value(order, setting, &value);

	if (ok && !sim_faulty(order->sim, "lying")) {
		store(order->rtu, key.text, value.data);
		sim_event(order->sim, "setting", "%s set to %s", key.text, value.data);
		sim_peer_obeyed(order->peer);
	}
	buffer_free(&value);
	return ok;
}

static bool clear_history(const struct order *order)
{
	list_free(&order->rtu->records, free);
	sim_event(order->sim, "history", "history cleared");
	return true;
}

static bool factory_reset(const struct order *order)
{
	cJSON_Delete(order->rtu->changed);
	order->rtu->changed = cJSON_CreateObject();
	sim_event(order->sim, "reset", "factory reset");
	return true;
}

/* A list that is too short cannot be loaded, and nor can too many names. */
static bool is_loadable(const struct sim *sim, const char *uart, const struct setting *list)
{
	double count = sim_argument(value_of(sim->state, uart, &per_uart[1]));
	struct list items = { 0 };

	sim_split(value_of(sim->state, uart, list), ",", &items);
	double length = (double)items.count;

	list_free(&items, free);
	return !count || (list->type == TYPE_NAMES ? length == count : length >= count);
}

static void load_settings(struct sim *sim)
{
	struct rtu *rtu = sim->state;

	buffer_clear(&rtu->names);
	for (char uart[] = "UART1"; uart[4] < '1' + UARTS; uart[4]++) {
		for (const struct setting *row = per_uart; row->name; row++) {
			if (row->type < TYPE_NAMES || !is_build(sim, row->builds) ||
			    is_loadable(sim, uart, row))
				continue;
			factory_reset(&(struct order){ .sim = sim, .rtu = rtu });
			buffer_clear(&rtu->names);
			return;
		}
		if (strcmp(value_of(rtu, uart, &per_uart[1]), "0"))
			buffer_join(&rtu->names, ",", value_of(rtu, uart, &per_uart[0]));
	}
}

static void reboot(struct sim *sim)
{
	struct rtu *rtu = sim->state;

	rtu->deaf = false;
	rtu->booted = loop_now(sim->loop) + sim_ms(sim, "boot");
	sim_event(sim, "reboot", "rebooting");
	load_settings(sim);
}

static bool restart(const struct order *order)
{
	reboot(order->sim);
	return true;
}

static bool tell_hardware(const struct order *order)
{
	return print_value(order, "SENSORHVER", "V1.00");
}

static bool tell_software(const struct order *order)
{
	return print_value(order, "SENSORSVER", "V1.01");
}

static bool print_number(const struct order *order, const char *name, int number)
{
	char text[16];

	snprintf(text, sizeof text, "%d", number);
	return print_value(order, name, text);
}

static bool tell_signal(const struct order *order)
{
	return print_number(order, "RSSI", 21 + (int)sim_noise(order->sim, 3));
}

static bool tell_count(const struct order *order)
{
	return print_number(order, "HISTORYDATANUM", (int)order->rtu->records.count);
}

static bool tell_time(const struct order *order)
{
	return print_value(order, "DATETIME", clock_local(sim_clock(order->sim)).text);
}

static bool tell_record(const struct order *order)
{
	const struct list *records = &order->rtu->records;
	long back;

	if (!text_to_integer(order->argument, &back) || back < 0)
		return false;
	return print_value(order, "DATARD",
			   (size_t)back < records->count ? records->items[records->count - 1 - back]
							 : "");
}

static bool sample_now(const struct order *order)
{
	add_record(order->sim, 0);
	return true;
}

static bool report_now(const struct order *order)
{
	sim_event(order->sim, "report", "reporting");
	return true;
}

static bool tell_uart(const struct order *order)
{
	print_value(order, "SETTINGINF", "");
	for (const struct setting *setting = per_uart; setting->name; setting++)
		if (is_build(order->sim, setting->builds))
			print_setting(order, setting);
	return true;
}

static const struct at_command {
	const char *name; /* with its ? or = */
	bool (*run)(const struct order *order);
	bool writes, undocumented;
} commands[] = {
	{ "CLR", clear_history, true, false },
	{ "DEFT", factory_reset, true, false },
	{ "RESTART", restart, true, false },
	{ "SENSORHVER", tell_hardware, false, false },
	{ "SENSORSVER", tell_software, false, false },
	{ "RSSI", tell_signal, false, false },
	{ "DATARD=", tell_record, false, false },
	{ "DATETIME?", tell_time, false, true },
	{ "HISTORYDATANUM?", tell_count, false, true },
	{ "TESTRD", sample_now, false, true },
	{ "TESTREPORT", report_now, false, true },
};

/* name is in upper case, with its ? or =. */
static bool run_named(const struct order *order, const char *name)
{
	bool old = sim_is(order->sim, "firmware", "old");

	for (const struct setting *row = *order->uart ? per_uart : general; row->name; row++) {
		if (!is_build(order->sim, row->builds))
			continue;
		if (!strcmp(name, whole_name(row->name, "?").text))
			return print_setting(order, row);
		if (!strcmp(name, whole_name(row->name, "=").text))
			return change_setting(order, row);
	}
	if (*order->uart)
		return !strcmp(name, "SETTINGINF") && tell_uart(order);
	for (const struct at_command *row = commands; row < commands + COUNT(commands); row++) {
		if (strcmp(name, row->name) || (old && row->undocumented))
			continue;
		if (row->writes && sim_faulty(order->sim, "refusing"))
			return false;
		return (row->writes && sim_faulty(order->sim, "lying")) || row->run(order);
	}
	return false;
}

static bool run_line(struct sim_peer *peer, const char *line)
{
	struct order order = { .sim = peer->sim, .peer = peer, .rtu = peer->sim->state };
	size_t length = strcspn(line, "=");
	char upper[48] = "", *name = upper + strlen("AT+");

	length += line[length] == '=';
	order.argument = line + length;
	for (size_t i = 0; i < MIN(length, sizeof upper - 1); i++)
		upper[i] = (char)toupper((unsigned char)line[i]);
	if (!text_starts(upper, "AT+") || strlen(line) > LONGEST_LINE)
		return !strcmp(upper, "AT");
	if (text_starts(name, "UART") && name[4] >= '1' && name[4] < '1' + UARTS) {
		memcpy(order.uart, name, strlen("UART1"));
		name += strlen("UART1");
	}
	return run_named(&order, name);
}

static void serve_line(struct sim_peer *peer, const char *line)
{
	/* A glitch on the wire, and a serial server's Telnet offer. */
	static const uint8_t noise[] = { 0x00, 0xff, 0xfb, 0x2c, 0xfe };
	const struct rtu *rtu = peer->sim->state;

	sim_trace(peer->sim, NULL, line, strlen(line));
	if (sim_faulty(peer->sim, "noise"))
		sim_peer_send(peer, noise, sizeof noise);
	if (sim_is(peer->sim, "echo", "on"))
		sim_peer_print(peer, "%s\r\n", line);
	if (sim_is(peer->sim, "logs", "on"))
		sim_peer_print(peer, "\x1b[32m[I/main] modem poll OK\x1b[0m\r\n");
	bool ok = run_line(peer, line);

	if (!rtu->booted)
		sim_peer_print(peer, "\r\n%s\r\n", ok ? "OK" : "ERROR");
}

static void received(struct sim_peer *peer)
{
	struct rtu *rtu = peer->sim->state;
	struct buffer *input = &peer->input;
	char *end;

	if (!rtu->deaf && memchr(input->data, ESCAPE, input->length)) {
		rtu->deaf = true;
		sim_event(peer->sim, "deaf", "parser stopped by ESC");
	}
	while (!rtu->deaf && !rtu->booted &&
	       (end = memmem(input->data, input->length, "\r\n", 2))) {
		*end = '\0';
		if (*input->data)
			serve_line(peer, input->data);
		buffer_drop(input, end + 2 - input->data);
	}
	if (rtu->deaf || rtu->booted)
		buffer_clear(input);
}

static void tick(struct sim *sim, double seconds)
{
	struct rtu *rtu = sim->state;

	well_tick(sim, &rtu->well, seconds);
	if (sim_every(sim, &rtu->next_sample, sim_ms(sim, "sample")))
		add_record(sim, 0);
	if (!rtu->booted || loop_now(sim->loop) < rtu->booted)
		return;
	rtu->booted = 0;
	sim_event(sim, "online", "online");
	LIST_EACH (sim_peers(sim), struct sim_peer, peer)
		sim_peer_print(peer, "\r\n[I/main] system start\r\nready\r\n");
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_service service = { "at+tcp", 4, NULL, received };
	struct rtu *rtu = sim->state;

	rtu->changed = cJSON_Parse("{\"CLIENTID\":\"0000001234\",\"UART1VARIABLECNT\":\"2\","
				   "\"UART1VARIABLE\":\"temperature,CODvalue\","
				   "\"UART1STARTADDR\":\"0x2600,0x2604\","
				   "\"UART1LENGTH\":\"0x0002,0x0002\"}");
	store(rtu, "UART1TYPE", "0x0c,0x0c");
	if (is_build(sim, LATEST)) {
		store(rtu, "UART1SLAVERADDR", "0x01,0x01");
		store(rtu, "UART1FUNCTION", "0x03,0x03");
		store(rtu, "UART1DELAY", "0x00,0x00");
	}
	load_settings(sim);
	rtu->next_sample = loop_now(sim->loop) + sim_ms(sim, "sample");
	well_start(sim, &rtu->well);
	for (int left = (int)sim_number(sim, "history"); left-- > 0;)
		add_record(sim, left * 5 * MINUTE);
	return sim_text(sim, "listen") ? sim_serve(sim, &service, err)
				       : sim_serve_terminal(sim, &service, "at", err);
}

static void stop(struct sim *sim)
{
	struct rtu *rtu = sim->state;

	list_free(&rtu->records, free);
	cJSON_Delete(rtu->changed);
	buffer_free(&rtu->names);
}

static bool control_level(struct sim *sim, char **args, struct error *err)
{
	if (!well_set_level(&((struct rtu *)sim->state)->well, args[0], err))
		return false;
	add_record(sim, 0);
	return true;
}

static bool control_power(struct sim *sim, UNUSED char **args, UNUSED struct error *err)
{
	reboot(sim);
	return true;
}

static const struct sim_option options[] = {
	{ "path", "FILE", NULL, N_("The symbolic link to its pseudo-terminal") },
	{ "echo", "on|off", "on", N_("It echoes each command") },
	{ "logs", "on|off", "off", N_("It prints log lines between the replies") },
	{ "firmware", "new|old|latest", "new", N_("The firmware's generation") },
	{ "history", "0..200", "12", N_("Records that are already stored") },
	{ "sample", "SECONDS", "300", N_("Time between records; 0 is never") },
	{ "level", "NUMBER", "1.5", N_("The wet well's level at the start, in metres") },
	{ "boot", "SECONDS", "1", N_("How long a reboot takes") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ .name = "refusing", .help = N_("Refuses every write") },
	{ .name = "noise", .help = N_("The line adds bytes before each reply") },
	{ 0 },
};

static const struct sim_control controls[] = {
	{ "level", { "NUMBER" }, N_("Set the wet well's level, in metres"), control_level },
	{ "power", { 0 }, N_("Switch the RTU off and on again"), control_power },
	{ 0 },
};

static const struct sim_kind at_sim = {
	.name = "at",
	.help = N_("A pump-station RTU on its serial port, or with listen= on TCP"),
	.medium = &sim_server,
	.options = options,
	.faults = faults,
	.controls = controls,
	.state_size = sizeof(struct rtu),
	.start = start,
	.stop = stop,
	.tick = tick,
};
REGISTER(sim_kinds, at_sim);
