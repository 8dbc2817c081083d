"""All that serves only the files of earlier releases.

upgrades.py     the steps from each version of the format to the next
checkpoints.py  what older checkpoints leave unsaid: their plans, and which options were chosen
fits.py         how a fit with no checksums knows its training data
modules.py      the private modules that the first release's pickles name
"""
