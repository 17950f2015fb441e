"""Print a .env for docker-compose.yml, with fresh passwords."""

import os
import secrets

print(f"FLOWFRONT_BROKER_PASSWORD={secrets.token_hex(16)}")
print(f"FLOWER_PASSWORD={secrets.token_hex(16)}")
print(f"FLOWFRONT_USER={os.getuid()}:{os.getgid()}")
