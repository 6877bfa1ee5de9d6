#include "backend/link/mqtt.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/core/site.h"
#include "backend/link/mqtt_attempt.h"
#include "backend/loop/task.h"

/* One wake-up reads no more than this, so that keys are still answered under a flood. */
enum {
	BURST_PACKETS = 256,
	BURST_MS = 4,
};

static void ready(void *context, short revents);
static void try_addresses(struct mqtt *mqtt);

static struct loop *loop_of(const struct mqtt *mqtt)
{
	return mqtt->link->site->loop;
}

static void drop_handle(struct mqtt *mqtt)
{
	timer_stop(&mqtt->deadline);
	timer_stop(&mqtt->tick);
	timer_stop(&mqtt->backlog);
	loop_unwatch(loop_of(mqtt), mqtt->fd);
	mosquitto_destroy(mqtt->handle);
	mqtt->handle = NULL;
	tls_free(&mqtt->tls);
	mqtt_forget_subscriptions(mqtt);
	if (mqtt->fd >= 0)
		close(mqtt->fd);
	mqtt->fd = -1;
}

static void give_up_address(struct mqtt *mqtt, int error)
{
	mqtt->connect_error = socket_telling_error(mqtt->connect_error, error);
	mqtt->index++;
	drop_handle(mqtt);
}

static void timed_out(void *context)
{
	struct mqtt *mqtt = context;

	if (mqtt->step != STEP_CONNECT) {
		mqtt_fail_silent(mqtt);
		return;
	}
	give_up_address(mqtt, ETIMEDOUT);
	try_addresses(mqtt);
}

void mqtt_enter(struct mqtt *mqtt, enum link_step step)
{
	int64_t limit =
		step == STEP_CONNECT ? socket_connect_time(&mqtt->lookup, mqtt->index) : STEP_TIME;

	mqtt->step = mqtt->link->step = step;
	if (step == STEP_ANSWER)
		timer_stop(&mqtt->deadline);
	else
		timer_start(&mqtt->deadline, loop_of(mqtt), limit, timed_out, mqtt);
}

/* During a handshake the library always wants to write its CONNECT, and asking it would spin. */
static void watch(struct mqtt *mqtt)
{
	bool writing =
		mqtt->step == STEP_CONNECT ||
		(mqtt->step == STEP_TLS ? SSL_want_write((SSL *)mosquitto_ssl_get(mqtt->handle))
					: mosquitto_want_write(mqtt->handle));

	loop_watch(loop_of(mqtt), mqtt->fd, writing ? POLLIN | POLLOUT : POLLIN, ready, mqtt);
}

/* Takes the code of a library call that did I/O. False once the attempt has failed. */
static bool survived(struct mqtt *mqtt, int code)
{
	if (code)
		mqtt_fail_broken(mqtt, code, errno);
	return !mqtt->failed;
}

static void tick(void *context)
{
	struct mqtt *mqtt = context;

	timer_start(&mqtt->tick, loop_of(mqtt), SECOND, tick, mqtt);
	if (survived(mqtt, mosquitto_loop_misc(mqtt->handle)))
		watch(mqtt);
}

static void answered_login(struct mosquitto *handle UNUSED, void *context, int connack)
{
	struct mqtt *mqtt = context;

	mqtt->packets++;
	if (mqtt->failed || mqtt->step != STEP_LOGIN)
		return;
	if (connack) {
		mqtt_fail_login(mqtt, connack);
		return;
	}
	timer_start(&mqtt->tick, loop_of(mqtt), SECOND, tick, mqtt);
	mqtt_subscribe_all(mqtt);
}

/* A missed keepalive is told only here: mosquitto_loop_misc() itself returns success. */
static void disconnected(struct mosquitto *handle UNUSED, void *context, int code)
{
	if (code == MOSQ_ERR_KEEPALIVE)
		mqtt_fail_broken(context, code, ETIMEDOUT);
}

void mqtt_deliver(struct mqtt *mqtt, const struct mosquitto_message *message)
{
	mqtt->packets++;
	if (mqtt->last_topic && !strcmp(mqtt->last_topic, message->topic))
		xreplace(&mqtt->last_topic, NULL);
	if (!mqtt->failed && !(mqtt->copies.possible && mqtt_is_copy(mqtt, message)))
		link_message(mqtt->link, message->topic, message->payload, message->payloadlen,
			     message->retain);
}

static void received(struct mosquitto *handle UNUSED, void *context,
		     const struct mosquitto_message *message)
{
	struct mqtt *mqtt = context;

	mqtt_deliver(mqtt, message);
	mqtt->between = true;
	/* Makes the library return after this packet, where under TLS it would take thousands. */
	errno = EAGAIN;
}

static void read_backlog(void *context)
{
	ready(context, POLLIN);
}

static void read_burst(struct mqtt *mqtt)
{
	int64_t end = clock_monotonic() + BURST_MS;

	for (int i = 0; i < BURST_PACKETS; i++) {
		unsigned long before = mqtt->packets;

		if (mqtt->between && !mqtt->tls.context &&
		    mqtt_take_shortcut(mqtt, BURST_PACKETS - i, end))
			return;
		mqtt->between = false;
		errno = 0;
		if (!survived(mqtt, mosquitto_loop_read(mqtt->handle, 1)))
			return;
		if (mqtt->packets == before || clock_monotonic() >= end)
			break;
	}
	const SSL *ssl = mosquitto_ssl_get(mqtt->handle);

	/* poll() knows nothing of the bytes that OpenSSL has already decrypted. */
	if (ssl && SSL_pending(ssl) > 0)
		timer_start(&mqtt->backlog, loop_of(mqtt), 0, read_backlog, mqtt);
}

static void shake_hands(struct mqtt *mqtt, short revents)
{
	const SSL *ssl = mosquitto_ssl_get(mqtt->handle);

	if (!SSL_is_init_finished(ssl) && !survived(mqtt, mosquitto_loop_read(mqtt->handle, 1)))
		return;
	if (SSL_is_init_finished(ssl))
		mqtt_enter(mqtt, STEP_LOGIN);
	else if ((revents & (POLLERR | POLLHUP)) || SSL_want_nothing(ssl) ||
		 mqtt->tls.library_error)
		mqtt_fail_broken(mqtt, MOSQ_ERR_TLS, 0);
}

static bool means_connected(int error)
{
	return error == 0 || error == ECONNRESET || error == EPIPE || error == EPROTO;
}

/* False if the address is given up. The handshake's first write may have taken the errno. */
static bool finish_connecting(struct mqtt *mqtt, short revents)
{
	int error = 0;

	if (revents & (POLLERR | POLLHUP))
		error = mqtt->tls.system_error ? mqtt->tls.system_error : socket_error(mqtt->fd);
	if (!means_connected(error)) {
		give_up_address(mqtt, error);
		try_addresses(mqtt);
		return false;
	}
	mqtt_enter(mqtt, mqtt->tls.context ? STEP_TLS : STEP_LOGIN);
	return true;
}

static void ready(void *context, short revents)
{
	struct mqtt *mqtt = context;

	if (mqtt->step == STEP_CONNECT && !finish_connecting(mqtt, revents))
		return;
	if (mqtt->step == STEP_TLS)
		shake_hands(mqtt, revents);
	else if (revents & ~POLLOUT)
		read_burst(mqtt);
	if (mqtt->failed)
		return;
	if (mqtt->step != STEP_TLS && mosquitto_want_write(mqtt->handle)) {
		int code = mosquitto_loop_write(mqtt->handle, 1);

		/* It hung up before our CONNECT, so what it disliked was in the handshake. */
		if (code && mqtt->step == STEP_LOGIN && mqtt->tls.context)
			mqtt->step = STEP_TLS;
		if (!survived(mqtt, code))
			return;
	}
	watch(mqtt);
}

/* Returns 0 once the attempt is under way or has failed the link, else an errno. */
static int begin(struct mqtt *mqtt, const struct address *address)
{
	mosquitto_connect_callback_set(mqtt->handle, answered_login);
	mosquitto_disconnect_callback_set(mqtt->handle, disconnected);
	mosquitto_subscribe_callback_set(mqtt->handle, mqtt_subscribed);
	mosquitto_unsubscribe_callback_set(mqtt->handle, mqtt_unsubscribed);
	mosquitto_message_callback_set(mqtt->handle, received);
	errno = 0;
	int code = mosquitto_connect_async(mqtt->handle, address->text, mqtt->settings->port,
					   mqtt_keepalive(mqtt));
	int error = errno;

	/* A broker on this machine can get through a whole handshake, and hang up, within that
	 * call. */
	if (code == MOSQ_ERR_TLS || (code && means_connected(error))) {
		mqtt->step = mqtt->tls.context ? STEP_TLS : STEP_LOGIN;
		mqtt_fail_broken(mqtt, code, error);
		return 0;
	}
	if (code)
		return error;
	fcntl(mosquitto_socket(mqtt->handle), F_SETFD, FD_CLOEXEC);
	mqtt->fd = fcntl(mosquitto_socket(mqtt->handle), F_DUPFD_CLOEXEC, 0);
	if (mqtt->fd < 0)
		return errno;
	socket_tune(mqtt->fd);
	watch(mqtt);
	return 0;
}

static void try_addresses(struct mqtt *mqtt)
{
	while (mqtt->index < mqtt->lookup.count) {
		mqtt_enter(mqtt, STEP_CONNECT);
		if (!mqtt_make_handle(mqtt))
			return;
		int error = begin(mqtt, &mqtt->lookup.addresses[mqtt->index]);

		if (!error)
			return;
		give_up_address(mqtt, error);
	}
	mqtt_fail_broken(mqtt, MOSQ_ERR_ERRNO, mqtt->connect_error);
}

static void read_and_connect(void *context)
{
	struct mqtt *mqtt = context;

	mqtt->reading = task_current();
	task_limit(STEP_TIME);
	if (mqtt_read_files(mqtt))
		try_addresses(mqtt);
}

static void looked_up(void *context)
{
	struct mqtt *mqtt = context;

	if (mqtt->lookup.count)
		task_run(loop_of(mqtt), read_and_connect, mqtt);
	else
		link_failed(mqtt->link, STEP_LOOKUP, "%s", mqtt->lookup.problem);
}

static void mqtt_open(struct link *link)
{
	struct mqtt *mqtt = xcalloc(1, sizeof *mqtt);

	*mqtt = (struct mqtt){ .link = link, .settings = link->main ? link->main : link, .fd = -1 };
	link->io = mqtt;
	link->step = STEP_LOOKUP;
	lookup_start(&mqtt->lookup, loop_of(mqtt), mqtt->settings->host, mqtt->settings->port,
		     looked_up, mqtt);
}

/* The DISCONNECT goes out behind whatever is still queued, and makes the broker drop the will. */
static void say_goodbye(struct mqtt *mqtt)
{
	loop_unwatch(loop_of(mqtt), mqtt->fd);
	mqtt->failed = true;
	mosquitto_disconnect(mqtt->handle);
	if (mqtt->published || mqtt->link->main)
		socket_part(mqtt->fd);
	else
		socket_close(mqtt->fd, true);
	mqtt->fd = -1;
}

static void mqtt_close(struct link *link, bool orderly)
{
	struct mqtt *mqtt = link->io;

	if (!mqtt)
		return;
	lookup_cancel(&mqtt->lookup);
	task_abort(mqtt->reading);
	if (orderly && !mqtt->failed && mqtt->step >= STEP_LOGIN)
		say_goodbye(mqtt);
	drop_handle(mqtt);
	tls_files_free(&mqtt->files);
	free(mqtt->password);
	free(mqtt->last_topic);
	free(mqtt);
	link->io = NULL;
}

static bool is_up(const struct mqtt *mqtt)
{
	return mqtt && !mqtt->failed && mqtt->step == STEP_ANSWER;
}

/* The library writes at once, or from within one of its callbacks leaves that to ready(). */
static bool queued(struct mqtt *mqtt, int code)
{
	if (code == MOSQ_ERR_INVAL || code == MOSQ_ERR_MALFORMED_UTF8 ||
	    code == MOSQ_ERR_PAYLOAD_SIZE || !survived(mqtt, code))
		return false;
	watch(mqtt);
	return true;
}

static bool mqtt_send(struct link *link, const char *topic, const void *data, size_t length)
{
	struct mqtt *mqtt = link->io;

	if (!is_up(mqtt))
		return false;
	mqtt->published = true;
	if (!queued(mqtt,
		    mosquitto_publish(mqtt->handle, NULL, topic, (int)length, data, 0, false)))
		return false;
	xreplace(&mqtt->last_topic, topic);
	mqtt->last_published = loop_now(loop_of(mqtt));
	return true;
}

static void mqtt_subscribe(struct link *link)
{
	if (!is_up(link->io))
		return;
	mqtt_subscribe_all(link->io);
	if (is_up(link->io))
		watch(link->io);
}

static const struct transport mqtt_transport = {
	.name = "mqtt",
	.open = mqtt_open,
	.close = mqtt_close,
	.send = mqtt_send,
	.subscribe = mqtt_subscribe,
};
REGISTER(transports, mqtt_transport);
