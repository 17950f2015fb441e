"""moto's S3 on loopback, with dummy keys and no look at the outside."""

import sys

import boto3

from tests.cluster.processes import free_port


def start_s3(cluster):
    """Point the cluster's later processes at a new server, and return a client and its endpoint."""
    port = free_port()
    server = cluster.spawn([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port])
    server.wait_until_it_says("Running on")
    endpoint = f"http://127.0.0.1:{port}"
    cluster.env |= {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
    }
    client = boto3.client(
        "s3",
        endpoint_url=endpoint,
        region_name="us-east-1",
        aws_access_key_id="dummy",
        aws_secret_access_key="dummy",
    )
    client.create_bucket(Bucket="bucket")
    return client, port


def objects(client, prefix):
    pages = client.get_paginator("list_objects_v2").paginate(Bucket="bucket", Prefix=prefix)
    return {item["Key"]: item for page in pages for item in page.get("Contents", [])}


def download(client, prefix, folder):
    for key in objects(client, prefix):
        if not key.endswith("/"):
            target = folder / key.removeprefix(prefix)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(client.get_object(Bucket="bucket", Key=key)["Body"].read())
    return folder
