"""From damage to failure probability: block diagrams, the girder and its traffic."""
