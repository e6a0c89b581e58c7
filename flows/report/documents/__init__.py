"""Write a document of headings, paragraphs, tables and pictures as PDF, Word or HTML."""
