/* A libmodbus server, on the TCP port or the terminal that it is given. Register N is 1000 + N. */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
	int port = argc > 1 ? (int)strtol(argv[1], NULL, 10) : 0;
	modbus_t *peer =
		port ? modbus_new_tcp("127.0.0.1", port) : modbus_new_rtu(argv[1], 9600, 'N', 8, 1);
	modbus_mapping_t *tables = modbus_mapping_new(100, 100, 65536, 100);
	uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];

	for (int i = 0; i < 65536; i++) {
		tables->tab_registers[i] = (uint16_t)(1000 + i);
		tables->tab_input_registers[i % 100] = (uint16_t)(1000 + i % 100);
		tables->tab_input_bits[i % 100] = i % 100 % 3 == 0;
	}
	modbus_set_slave(peer, 1);
	int listener = port ? modbus_tcp_listen(peer, 4) : modbus_connect(peer);

	puts("ready");
	fflush(stdout);
	while (listener >= 0 && (!port || modbus_tcp_accept(peer, &listener) >= 0)) {
		for (int length; (length = modbus_receive(peer, request)) >= 0;)
			modbus_reply(peer, request, length, tables);
		if (port)
			modbus_close(peer);
		else if (errno != ETIMEDOUT && errno < MODBUS_ENOBASE)
			break;
	}
	return 1;
}
