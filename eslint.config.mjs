import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'no-eval': 'error',
      'no-new-func': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['lib/**', 'channels/**'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  // Imports run one way: the subpath entries, then the main entry, then channels, then core.
  {
    files: ['lib/*.ts', 'lib/extras/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^node:|/(bridge|transports|node|react)/' }] }] },
  },
  {
    files: ['lib/core/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: ['../*', 'node:*'] }] },
  },
  {
    files: ['channels/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^(node:|\\.\\./(?!lib/core/))' }] }] },
  },
);
