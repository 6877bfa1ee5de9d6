/* Turns a link's settings into a libmosquitto handle. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "backend/link/mqtt.h"
#include "backend/link/mqtt_attempt.h"
#include "backend/loop/task.h"

enum {
	SHORTEST_KEEPALIVE = 5, /* seconds; the library refuses less */
	USUAL_KEEPALIVE = 30,
};

static uint64_t random_number(void)
{
	uint64_t number;

	if (getrandom(&number, sizeof number, GRND_NONBLOCK) == sizeof number)
		return number;
	const int64_t mixture[] = { clock_wall(), clock_monotonic(), getpid() };

	return hash_bytes(mixture, sizeof mixture);
}

/* Ours are within the 23 bytes that every broker takes. A link keeps its id when it reconnects. */
static char *client_id(const struct mqtt *mqtt)
{
	static uint64_t console;
	const char *given = options_text(&mqtt->settings->options, "client_id");

	if (given && !mqtt->link->main)
		return xstrdup(given);
	if (given)
		return xformat("%s-%06" PRIx64, given, random_number() >> 40);
	if (!console)
		console = random_number();
	const uint64_t seed[] = { mqtt->link->main ? random_number() : console,
				  (uintptr_t)mqtt->link };

	return xformat("fieldcon-%012" PRIx64, hash_bytes(seed, sizeof seed) >> 16);
}

int mqtt_keepalive(const struct mqtt *mqtt)
{
	int seconds = (int)options_number(&mqtt->settings->options, "keepalive");

	if (mqtt->link->main)
		return SHORTEST_KEEPALIVE;
	return seconds ? MIN(MAX(seconds, SHORTEST_KEEPALIVE), UINT16_MAX) : USUAL_KEEPALIVE;
}

static bool create(struct mqtt *mqtt, struct error *err)
{
	static bool library_ready;
	char *id = client_id(mqtt);

	if (!library_ready)
		library_ready = mosquitto_lib_init() == MOSQ_ERR_SUCCESS;
	mqtt->handle = mosquitto_new(id, true, mqtt);
	free(id);
	if (!mqtt->handle)
		return fail(err, ERR_LINK,
			    _("Cannot start an MQTT client. Check that client_id is plain text."));
	mosquitto_int_option(mqtt->handle, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V311);
	return true;
}

static bool set_login(struct mqtt *mqtt, struct error *err)
{
	const char *user = link_user(mqtt->settings);
	const char *password = mqtt->password;
	int code = mosquitto_username_pw_set(mqtt->handle, user, user ? password : NULL);

	mqtt->has_password = password != NULL;
	if (mqtt->has_password && !user)
		return fail(err, ERR_USAGE,
			    _("A password needs a user name. Set username, or write %s://USER@%s."),
			    mqtt->settings->scheme->name, mqtt->settings->host);
	if (code)
		return fail(err, ERR_USAGE, _("The user name is not plain UTF-8 text."));
	return true;
}

static bool set_will(struct mqtt *mqtt, struct error *err)
{
	const struct link *link = mqtt->link;

	if (link->will_topic &&
	    mosquitto_will_set(mqtt->handle, link->will_topic, (int)strlen(link->will_payload),
			       link->will_payload, 0, false))
		return fail(err, ERR_USAGE, _("%s cannot be the topic of a last will."),
			    link->will_topic);
	return true;
}

static bool set_tls(struct mqtt *mqtt, struct error *err)
{
	if (!tls_prepare(&mqtt->tls, mqtt->settings, &mqtt->files, err))
		return false;
	/* If these failed unnoticed, the handle would connect in plain text. */
	if (mosquitto_int_option(mqtt->handle, MOSQ_OPT_SSL_CTX_WITH_DEFAULTS, 0) ||
	    mosquitto_void_option(mqtt->handle, MOSQ_OPT_SSL_CTX, mqtt->tls.context))
		return fail(err, ERR_LINK, _("This libmosquitto was built without TLS."));
	return true;
}

/* Whoever gives a certificate expects TLS, and must not have a password sent in the clear. */
static bool check_plain(const struct mqtt *mqtt, struct error *err)
{
	static const char *const names[] = { "cafile", "cert", "tls_name" };

	for (size_t i = 0; i < COUNT(names); i++)
		if (options_given(&mqtt->settings->options, names[i]))
			return fail(
				err, ERR_USAGE,
				_("%s is for TLS, but the URL starts with mqtt://. Use mqtts://, "
				  "or remove that option."),
				names[i]);
	return true;
}

static bool is_secure(const struct mqtt *mqtt)
{
	return !strcmp(mqtt->settings->scheme->name, "mqtts");
}

bool mqtt_read_files(struct mqtt *mqtt)
{
	struct error err = { 0 };
	bool has_login = link_password(mqtt->settings, &mqtt->password, &err);
	bool good = has_login &&
		    (!is_secure(mqtt) || tls_files_read(&mqtt->files, mqtt->link, STEP_TIME, &err));

	mqtt->reading = NULL;
	if (task_cancelled())
		return false;
	mqtt->misconfigured = !good;
	if (!good)
		mqtt_fail(mqtt, has_login ? STEP_TLS : STEP_LOGIN, &err);
	return good;
}

bool mqtt_make_handle(struct mqtt *mqtt)
{
	struct error err = { 0 };

	mqtt->misconfigured = true;
	if (!create(mqtt, &err) || !set_login(mqtt, &err) || !set_will(mqtt, &err))
		mqtt_fail(mqtt, STEP_LOGIN, &err);
	else if (!(is_secure(mqtt) ? set_tls(mqtt, &err) : check_plain(mqtt, &err)))
		mqtt_fail(mqtt, STEP_TLS, &err);
	mqtt->misconfigured = mqtt->failed;
	return !mqtt->failed;
}

bool mqtt_misconfigured(const struct link *link)
{
	return link_is_broker(link) && link->io && ((const struct mqtt *)link->io)->misconfigured;
}
