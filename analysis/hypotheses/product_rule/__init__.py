"""Does the product rule hold, or do choices go round cycles?"""
