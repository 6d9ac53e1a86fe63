# To publish: make plugin REPOSITORY=https://... EMAIL=...
.PHONY: plugin
plugin:
	python3 dev.py plugin $(if $(REPOSITORY),--repository "$(REPOSITORY)") $(if $(EMAIL),--email "$(EMAIL)")
