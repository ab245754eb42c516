"""The keys of `[households]` and `[dwellings]`. docs/households.md explains them."""

from lustrum.resources.project.sources import Files, Keys, Section, Share


class Households(Section):
    shares: Files
    counts: Files = ()


class Dwellings(Keys):
    vacancy: Share = 0.03
    demolition: Share = 0.001
