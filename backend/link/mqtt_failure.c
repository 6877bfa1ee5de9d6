/* Says why a connection to a broker failed, and what is likely to mend it. */
#include <errno.h>
#include <mqtt_protocol.h>

#include "backend/core/site.h"
#include "backend/link/mqtt_attempt.h"

/* A hang-up this soon after a publish that did not come back may be the answer to it. */
#define REBUFF_WITHIN (2 * SECOND)

/* True the first time. The handle lives on until the core closes the transport. */
static bool halt(struct mqtt *mqtt)
{
	if (mqtt->failed)
		return false;
	mqtt->failed = true;
	loop_unwatch(mqtt->link->site->loop, mqtt->fd);
	timer_stop(&mqtt->deadline);
	timer_stop(&mqtt->tick);
	timer_stop(&mqtt->backlog);
	return true;
}

void mqtt_fail(struct mqtt *mqtt, enum link_step step, const struct error *err)
{
	if (halt(mqtt))
		link_failed(mqtt->link, step, "%s", err->text);
}

static void explain_credentials(const struct mqtt *mqtt, struct error *err)
{
	const struct link *settings = mqtt->settings;
	const char *user = link_user(settings);

	if (!user)
		error_set(err, ERR_LINK,
			  _("The broker wants a login. Set username or use %s://USER@%s, with "
			    "password_env or password_file."),
			  settings->scheme->name, settings->host);
	else if (!mqtt->has_password)
		error_set(err, ERR_LINK,
			  _("The broker refused the login of %s, who has no password. Set "
			    "password_env or password_file."),
			  user);
	else
		error_set(err, ERR_LINK,
			  _("The broker refused the login of %s. Check the user name and the "
			    "password."),
			  user);
}

/* The main link has logged in with the same settings, but for these two. */
static void explain_second_login(const struct mqtt *mqtt, struct error *err)
{
	error_set(err, ERR_LINK,
		  _("The broker refused it. It needs a keepalive of %d s and a client id of its "
		    "own: allow both for this account, or use a broker that does."),
		  mqtt_keepalive(mqtt));
}

void mqtt_fail_login(struct mqtt *mqtt, int connack)
{
	struct error err = { 0 };

	if (mqtt->link->main)
		explain_second_login(mqtt, &err);
	else if (connack == CONNACK_REFUSED_PROTOCOL_VERSION)
		error_set(&err, ERR_LINK,
			  _("The broker refused MQTT 3.1.1. Enable that version on the broker."));
	else if (connack == CONNACK_REFUSED_IDENTIFIER_REJECTED)
		error_set(&err, ERR_LINK,
			  _("The broker refused our client id, or our keepalive of %d s. Set "
			    "client_id to one that it allows; some brokers need keepalive=60."),
			  mqtt_keepalive(mqtt));
	else if (connack == CONNACK_REFUSED_SERVER_UNAVAILABLE)
		error_set(
			&err, ERR_LINK,
			_("The broker says that it is unavailable. It may be starting, or full."));
	else
		explain_credentials(mqtt, &err);
	mqtt->link->refused = connack != CONNACK_REFUSED_SERVER_UNAVAILABLE;
	mqtt_fail(mqtt, STEP_LOGIN, &err);
}

void mqtt_fail_silent(struct mqtt *mqtt)
{
	const struct link *settings = mqtt->settings;
	struct error err = { 0 };

	if (mqtt->step == STEP_TLS)
		tls_explain(&mqtt->tls, &err);
	else if (mqtt->step == STEP_LOGIN)
		error_set(&err, ERR_LINK,
			  _("Port %d of %s accepts the connection and says nothing. Check that it "
			    "is an MQTT port."),
			  settings->port, settings->host);
	else
		error_set(&err, ERR_LINK,
			  _("The broker did not answer the subscription. Check its load and its "
			    "log."));
	mqtt_fail(mqtt, mqtt->step, &err);
}

static void explain_hang_up(const struct mqtt *mqtt, struct error *err)
{
	const struct link *settings = mqtt->settings;

	if (mqtt->step == STEP_SUBSCRIBE)
		error_set(err, ERR_LINK,
			  _("The broker closed the connection when we subscribed. Narrow the "
			    "subscriptions with only=, or check its access list and client_id."));
	else if (mqtt->link->main)
		explain_second_login(mqtt, err);
	else if (mqtt->tls.context)
		error_set(err, ERR_LINK,
			  _("Port %d of %s ended the connection before the login. Check that it is "
			    "an MQTT port, and whether it wants a client certificate (cert, key) "
			    "or keepalive=60."),
			  settings->port, settings->host);
	else
		error_set(err, ERR_LINK,
			  _("Port %d of %s did not answer as an MQTT broker. If it is a TLS port, "
			    "use mqtts://. Some brokers also hang up unless keepalive=60."),
			  settings->port, settings->host);
}

/* Some brokers hang up in place of refusing. True if something that we sent is the likely cause. */
static bool explain_rebuff(struct mqtt *mqtt, struct error *err)
{
	struct buffer filters = { 0 };
	bool published = mqtt->last_topic &&
			 loop_now(mqtt->link->site->loop) - mqtt->last_published < REBUFF_WITHIN;

	/* Once may be a restart, so a filter has its second chance on the next connection. */
	if (mqtt->step == STEP_SUBSCRIBE)
		mqtt_withdraw_filters(mqtt, &filters);
	bool subscribed = filters.length;

	if (subscribed)
		error_set(err, ERR_LINK,
			  _("The broker closed the connection when we subscribed to %s, so that is "
			    "dropped. Subscribe to something narrower."),
			  filters.data);
	else if (published)
		error_set(
			err, ERR_LINK,
			_("The broker closed the connection just after we published on %s. Unless "
			  "it restarted, it forbids that: allow the topic in its access list."),
			mqtt->last_topic);
	buffer_free(&filters);
	return subscribed || published;
}

static bool is_hang_up(int code, int error)
{
	if (code == MOSQ_ERR_ERRNO)
		return !error || error == ECONNRESET || error == EPIPE || error == EPROTO;
	return (code == MOSQ_ERR_CONN_LOST || code == MOSQ_ERR_NO_CONN) && error != ETIMEDOUT;
}

static void fail_established(struct mqtt *mqtt, int code, int error)
{
	if (!halt(mqtt))
		return;
	if (code == MOSQ_ERR_KEEPALIVE)
		socket_fail_lost(mqtt->link, ETIMEDOUT);
	else if (code == MOSQ_ERR_ERRNO && error != EPROTO)
		socket_fail_lost(mqtt->link, error);
	else if (code == MOSQ_ERR_ERRNO || code == MOSQ_ERR_CONN_LOST || code == MOSQ_ERR_NO_CONN)
		socket_fail_lost(mqtt->link, error == ETIMEDOUT ? error : 0);
	else
		link_failed(mqtt->link, STEP_CONNECT,
			    _("The broker sent a packet that cannot be read (%s). Check its log."),
			    mosquitto_strerror(code));
}

void mqtt_fail_broken(struct mqtt *mqtt, int code, int error)
{
	struct error err = { 0 };

	if (mqtt->step >= STEP_SUBSCRIBE && !mqtt->failed && is_hang_up(code, error) &&
	    explain_rebuff(mqtt, &err)) {
		mqtt_fail(mqtt, mqtt->step == STEP_ANSWER ? STEP_CONNECT : mqtt->step, &err);
	} else if (mqtt->step == STEP_ANSWER) {
		fail_established(mqtt, code, error);
	} else if (mqtt->step == STEP_CONNECT && !tls_rejected(&mqtt->tls)) {
		if (halt(mqtt))
			socket_fail_connect(mqtt->link, error);
	} else if (mqtt->step == STEP_TLS || tls_rejected(&mqtt->tls)) {
		/* Under TLS 1.3 a client certificate is rejected after the handshake has ended. */
		tls_explain(&mqtt->tls, &err);
		mqtt_fail(mqtt, STEP_TLS, &err);
	} else if (code == MOSQ_ERR_KEEPALIVE) {
		mqtt_fail_silent(mqtt);
	} else {
		explain_hang_up(mqtt, &err);
		mqtt_fail(mqtt, mqtt->step, &err);
	}
}
