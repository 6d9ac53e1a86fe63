# To publish: make plugin REPOSITORY=https://... EMAIL=...
.PHONY: plugin
plugin:
	python3 qgis_plugin/build.py $(if $(REPOSITORY),--repository "$(REPOSITORY)") $(if $(EMAIL),--email "$(EMAIL)")
