"""From a plant's tables and journals to monthly results and performance test reports."""
