#include "backend/core/option.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/surroundings.h"
#include "backend/util/text.h"

static const struct word parities[] = {
	{ 0, "none", NULL },
	{ 1, "odd", NULL },
	{ 2, "even", NULL },
	{ 0 },
};

const struct option_def common_options[] = {
	{ .name = "username",
	  .help = N_("User name, in place of the URL's; it may hold any sign"),
	  .spec = { SPEC_TEXT, 1, 1000 } },
	{ .name = "password_env", .help = N_("Environment variable that holds the password") },
	{ .name = "password_file",
	  .help = N_("File whose first line is the password"),
	  .spec = { SPEC_FILE } },
	{ .name = "password",
	  .help = N_("The password itself; password_env and password_file are safer"),
	  .spec = { SPEC_SECRET } },
	{ .name = "cafile",
	  .help = N_("CA certificates for mqtts, in place of the system's"),
	  .spec = { SPEC_FILE } },
	{ .name = "cert", .help = N_("Client certificate for mqtts"), .spec = { SPEC_FILE } },
	{ .name = "key", .help = N_("Key of the client certificate"), .spec = { SPEC_FILE } },
	{ .name = "key_password_env",
	  .help = N_("Environment variable that holds the password of an encrypted key") },
	{ .name = "tls_name",
	  .help = N_("Name that the broker's certificate must hold, in place of the URL's host"),
	  .spec = { SPEC_TEXT, 1, 253 } },
	{ .name = "client_id",
	  .help = N_("MQTT client id; by default each console has its own"),
	  .spec = { SPEC_TEXT, 1, 200 } },
	{ .name = "keepalive",
	  .help = N_("MQTT keepalive, in seconds"),
	  .spec = { SPEC_DURATION, 5, 3600 },
	  .fallback = "15" },
	{ .name = "only",
	  .help = N_("Device patterns, separated by commas, that narrow the subscriptions") },
	{ .name = "poll",
	  .per_device = true,
	  .help = N_("Seconds between polls; 0 for none"),
	  .spec = { SPEC_DURATION, 0, 86400 } },
	{ .name = "stale_after",
	  .per_device = true,
	  .help = N_("Seconds of silence after which values are stale"),
	  .spec = { SPEC_DURATION, 0.1, 31536000 } },
	{ .name = "timezone",
	  .per_device = true,
	  .help = N_(
		  "The zone of a gateway's or an FBox's clock, such as +08:00, if it is not this computer's"),
	  .spec = { SPEC_ZONE } },
	{ .name = "read_only",
	  .per_device = true,
	  .help = N_("Block every write to the device"),
	  .spec = { SPEC_BOOL },
	  .fallback = "off" },
	{ .name = "baud",
	  .help = N_("Speed of a serial port"),
	  .spec = { SPEC_INTEGER, 300, 4000000 },
	  .fallback = "115200" },
	{ .name = "parity",
	  .help = N_("Parity of a serial port"),
	  .spec = { .type = SPEC_WORD, .words = parities },
	  .fallback = "none" },
	{ .name = "databits",
	  .help = N_("Data bits of a serial port"),
	  .spec = { SPEC_INTEGER, 5, 8 },
	  .fallback = "8" },
	{ .name = "stopbits",
	  .help = N_("Stop bits of a serial port"),
	  .spec = { SPEC_INTEGER, 1, 2 },
	  .fallback = "1" },
	{ 0 },
};

const struct option_def *option_find(const struct option_def *table, const char *name)
{
	for (; table && table->name; table++)
		if (!strcmp(table->name, name))
			return table;
	return NULL;
}

const struct option_def *option_find_anywhere(const char *name)
{
	const struct option_def *def = option_find(common_options, name);

	REGISTRY_EACH (drivers, struct driver, driver)
		def = def ? def : option_find((*driver)->options, name);
	return def;
}

static struct option *find_given(const struct options *options, const char *name)
{
	LIST_EACH (&options->given, struct option, option)
		if (!strcmp(option->def->name, name))
			return option;
	return NULL;
}

bool options_set(struct options *options, const struct option_def *def, const char *text,
		 struct error *err)
{
	struct option *option = find_given(options, def->name);
	struct value value;

	if (!spec_parse(&def->spec, def->name, text, &value, err))
		return false;
	if (!option) {
		option = xcalloc(1, sizeof *option);
		option->def = def;
		list_add(&options->given, option);
	}
	/* Times and switches are saved as they were written, and read again when asked for. */
	bool as_written = def->spec.type == SPEC_DURATION || def->spec.type == SPEC_BOOL;
	char *kept = as_written ? xstrdup(text) : value_plain(&value);

	free(option->text);
	option->text = kept;
	return true;
}

void options_copy(struct options *to, const struct options *from)
{
	LIST_EACH (&from->given, struct option, option)
		options_set(to, option->def, option->text, NULL);
}

static void option_free(void *item)
{
	struct option *option = item;

	free(option->text);
	free(option);
}

void options_free(struct options *options)
{
	list_free(&options->given, option_free);
}

const char *options_given(const struct options *options, const char *name)
{
	for (; options; options = options->parent) {
		const struct option *option = find_given(options, name);

		if (option)
			return option->text;
	}
	return NULL;
}

const char *options_text(const struct options *options, const char *name)
{
	const char *given = options_given(options, name);
	const struct option_def *def = NULL;

	if (given)
		return given;
	for (; options && !def; options = options->parent)
		def = option_find(options->table, name);
	def = def ? def : option_find_anywhere(name);
	return def ? def->fallback : NULL;
}

bool options_bool(const struct options *options, const char *name)
{
	const char *text = options_text(options, name);
	bool on = false;

	return text && text_to_bool(text, &on) && on;
}

double options_number(const struct options *options, const char *name)
{
	const char *text = options_text(options, name);
	double number;

	if (text && text_to_number(text, &number))
		return number;
	return (double)options_ms(options, name) / SECOND;
}

int64_t options_ms(const struct options *options, const char *name)
{
	const char *text = options_text(options, name);
	int64_t ms;

	return text && text_to_duration(text, &ms) ? ms : 0;
}

const char *options_variable(const char *name)
{
	const char *value = getenv(name);

	return value ? value : surroundings_variable(name);
}
